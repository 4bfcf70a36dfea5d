/* Prints the least seconds of three fits on one thread, at 5000×2500. `host` runs it.
 * The arguments are "rows" or "columns" for the storage order, and the option sweeps if any. */
#include <math.h>
#include <string.h>
#include <time.h>

#include "../capi/examples/support.h"

enum { N = 5000, P = 2500, FITS = 3 };

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* Two means of length 1 and cosine 0.5, in uniform noise of variance 1/7. */
static double *draw(int by_rows) {
    double *x = allocate((size_t)N * P, sizeof *x);
    srand48(1);
    for (size_t i = 0; i < N; i++) {
        for (size_t j = 0; j < P; j++) {
            double mean = (i % 2 && j % 4 == 0 ? -1.0 : 1.0) / sqrt(P);
            x[by_rows ? i * P + j : j * N + i] = mean + sqrt(12.0 / 7.0) * (drand48() - 0.5);
        }
    }
    return x;
}

int main(int count, char **arguments) {
    int by_rows = count < 2 || !strcmp(arguments[1], "rows");
    double *data = draw(by_rows), least = INFINITY;
    rmtwhiten_matrix x = by_rows ? rmtwhiten_row_major(RMTWHITEN_DOUBLE, data, N, P, P)
                                 : rmtwhiten_column_major(RMTWHITEN_DOUBLE, data, N, P, N);
    rmtwhiten_options *options;
    check(rmtwhiten_options_new(&options));
    check(rmtwhiten_set_integer(options, "n_components", 2));
    check(rmtwhiten_set_integer(options, "threads", 1));
    if (count > 2) check(rmtwhiten_set_string(options, "sweeps", arguments[2]));
    for (int fit = 0; fit < FITS; fit++) {
        rmtwhiten_model *model;
        double start = now();
        check(rmtwhiten_fit_gmm(x, options, NULL, &model));
        least = fmin(least, now() - start);
        rmtwhiten_model_free(model);
    }
    printf("%.6f\n", least);
    rmtwhiten_options_free(options);
    free(data);
    return 0;
}
