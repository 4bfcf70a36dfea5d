/* The child of a process that has fitted on threads gets the same model. */
#include <assert.h>
#include <math.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../examples/support.h"

enum { LEN = 3 * N_FEATURES };

static void fit(const double *rows, double *means) {
    rmtwhiten_options *options;
    rmtwhiten_model *gmm;
    check(rmtwhiten_options_new(&options));
    check(rmtwhiten_set_integer(options, "threads", 2));
    check(rmtwhiten_fit_gmm(
        rmtwhiten_row_major(RMTWHITEN_DOUBLE, rows, N_SAMPLES, N_FEATURES, N_FEATURES), options,
        NULL, &gmm));
    check(rmtwhiten_get_reals(gmm, "means", RMTWHITEN_ROW_MAJOR, means, LEN));
    rmtwhiten_model_free(gmm);
    rmtwhiten_options_free(options);
}

int main(void) {
    static double before[LEN], after[LEN];
    double *rows = draw_rows(0, N_SAMPLES);
    fit(rows, before);
    pid_t child = fork();
    fit(rows, after);
    for (int j = 0; j < LEN; j++) assert(fabs(after[j] - before[j]) < 1e-10);
    if (child != 0) {
        int status = -1;
        assert(child > 0 && waitpid(child, &status, 0) == child && status == 0);
    }
    free(rows);
    return 0;
}
