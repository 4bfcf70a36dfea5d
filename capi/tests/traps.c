/* A host that traps floating-point exceptions, and rounds its own way, keeps its environment and
 * gets the usual results. */
#define _GNU_SOURCE
#include <assert.h>
#include <fenv.h>
#include <string.h>

#include "../examples/support.h"

enum { TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW, K = 6 };
/* Enough rows to be shared among threads. Under emulation, fewer are given. */
#ifndef MANY
#define MANY (8 * N_SAMPLES)
#endif

static int traps, flags, callbacks;

static void assert_environment_is_ours(void) {
    assert(fegetexcept() == traps);
    assert(fegetround() == FE_UPWARD);
    assert(fetestexcept(FE_ALL_EXCEPT) == flags);
}

static int progress(rmtwhiten_stage stage, size_t iteration, void *context) {
    (void)stage, (void)iteration, (void)context;
    assert_environment_is_ours();
    callbacks++;
    return 0;
}

/* What a callback raises must outlast the call. */
static int sum(double *values, int count, void *context) {
    (void)values, (void)count, (void)context;
    assert_environment_is_ours();
    feraiseexcept(FE_UNDERFLOW);
    flags = fetestexcept(FE_ALL_EXCEPT);
    return 0;
}

static rmtwhiten_matrix view(const double *rows) {
    return rmtwhiten_row_major(RMTWHITEN_DOUBLE, rows, MANY, N_FEATURES, N_FEATURES);
}

static void fit(const double *rows, rmtwhiten_options *options, rmtwhiten_communicator *ranks,
                double *means) {
    rmtwhiten_model *model;
    double bic;
    check(rmtwhiten_fit_gmm(view(rows), options, ranks, &model));
    check(rmtwhiten_get_reals(model, "means", RMTWHITEN_ROW_MAJOR, means, K * N_FEATURES));
    check(rmtwhiten_bic(model, view(rows), &bic));
    rmtwhiten_model_free(model);
    check(rmtwhiten_fit_whitener(view(rows), options, ranks, &model));
    rmtwhiten_model_free(model);
}

int main(void) {
    static double trapping[K * N_FEATURES], usual[K * N_FEATURES];
    double *rows = draw_rows(0, MANY), *huge = draw_rows(0, MANY);
    for (size_t i = 0; i < MANY; i++) rows[i * N_FEATURES + 3] = 7.0;
    for (size_t i = 0; i < MANY * N_FEATURES; i++) huge[i] *= 1e200;
    rmtwhiten_options *options;
    check(rmtwhiten_options_new(&options));
    check(rmtwhiten_set_integer(options, "n_components", K));
    check(rmtwhiten_set_integer(options, "threads", 2));
    check(rmtwhiten_set_progress(options, progress, NULL));

    /* The library's threads start while this is in force. */
    feclearexcept(FE_ALL_EXCEPT);
    /* Most Arm processors cannot trap. */
    traps = feenableexcept(TRAPS) == -1 ? 0 : TRAPS;
    fesetround(FE_UPWARD);
    rmtwhiten_model *model;
    assert(rmtwhiten_fit_gmm(view(huge), options, NULL, &model) == RMTWHITEN_INVALID_DATA);
    assert_environment_is_ours();
    rmtwhiten_communicator alone = {0, 1, sum, NULL};
    fit(rows, options, &alone, trapping);
    assert_environment_is_ours();
    assert(callbacks > 0 && (flags & FE_UNDERFLOW));

    fesetenv(FE_DFL_ENV);
    check(rmtwhiten_set_progress(options, NULL, NULL));
    fit(rows, options, NULL, usual);
    assert(!memcmp(trapping, usual, sizeof usual));
    rmtwhiten_options_free(options);
    free(huge);
    free(rows);
    return 0;
}
