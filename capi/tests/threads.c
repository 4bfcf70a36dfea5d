/* On a sequential LAPACK: a fit starts no thread, and many at once agree with one alone. */
#include <assert.h>
#include <math.h>
#include <pthread.h>

#include "../examples/support.h"

enum { THREADS = 32, LEN = 3 * N_FEATURES };

static double *rows;

static void *fit(void *means) {
    rmtwhiten_model *gmm;
    check(rmtwhiten_fit_gmm(
        rmtwhiten_row_major(RMTWHITEN_DOUBLE, rows, N_SAMPLES, N_FEATURES, N_FEATURES), NULL, NULL,
        &gmm));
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

int main(void) {
    static double alone[LEN], together[THREADS][LEN];
    rows = draw_rows(0, N_SAMPLES);
    fit(alone);
    assert(count_threads() == 1);

    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) assert(!pthread_create(&threads[i], NULL, fit, together[i]));
    for (int i = 0; i < THREADS; i++) {
        assert(!pthread_join(threads[i], NULL));
        /* MKL's rounding depends on the alignment of its arguments. */
        for (int j = 0; j < LEN; j++) assert(fabs(together[i][j] - alone[j]) < 1e-10);
    }
    free(rows);
    return 0;
}
