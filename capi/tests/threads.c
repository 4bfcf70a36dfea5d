/* On a sequential LAPACK: a fit starts no thread unless it is asked to, and many at once agree with
 * one alone. */
#include <assert.h>
#include <math.h>
#include <pthread.h>

#include "../examples/support.h"

enum { THREADS = 32, LEN = 3 * N_FEATURES };

static double *rows;
static rmtwhiten_options *options;

static void *fit(void *means) {
    rmtwhiten_model *gmm;
    check(rmtwhiten_fit_gmm(
        rmtwhiten_row_major(RMTWHITEN_DOUBLE, rows, N_SAMPLES, N_FEATURES, N_FEATURES), options,
        NULL, &gmm));
    check(rmtwhiten_get_reals(gmm, "means", RMTWHITEN_ROW_MAJOR, means, LEN));
    rmtwhiten_model_free(gmm);
    return NULL;
}

static int count_threads(void) {
    FILE *status = fopen("/proc/self/status", "r");
    char line[256];
    int count = 0;
    while (fgets(line, sizeof line, status)) sscanf(line, "Threads: %d", &count);
    fclose(status);
    return count;
}

/* The routes add in different orders, and MKL's rounding depends on its arguments' alignment. */
static void assert_close(const double *found, const double *expected) {
    for (int j = 0; j < LEN; j++) assert(fabs(found[j] - expected[j]) < 1e-10);
}

int main(void) {
    static double alone[LEN], other[LEN], together[THREADS][LEN];
    rows = draw_rows(0, N_SAMPLES);
    fit(alone);
    assert(count_threads() == 1);

    check(rmtwhiten_options_new(&options));
    check(rmtwhiten_set_integer(options, "threads", 2));
    check(rmtwhiten_set_string(options, "sweeps", "delegated"));
    fit(other);
    assert(count_threads() == 1);
    assert_close(other, alone);
    check(rmtwhiten_set_string(options, "sweeps", "fused"));
    fit(other);
    assert(count_threads() > 1);
    assert_close(other, alone);
    rmtwhiten_options_free(options);
    options = NULL;

    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) assert(!pthread_create(&threads[i], NULL, fit, together[i]));
    for (int i = 0; i < THREADS; i++) {
        assert(!pthread_join(threads[i], NULL));
        assert_close(together[i], alone);
    }
    free(rows);
    return 0;
}
