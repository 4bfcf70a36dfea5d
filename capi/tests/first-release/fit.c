/* Learns a mixture and a whitening, and applies them to fresh rows. It is also valid C++. */
#include "support.h"

enum { N_FRESH = 6 };

int main(void) {
    double *rows = draw_rows(0, N_SAMPLES + N_FRESH);
    rmtwhiten_matrix x =
        rmtwhiten_row_major(RMTWHITEN_DOUBLE, rows, N_SAMPLES, N_FEATURES, N_FEATURES);
    rmtwhiten_matrix fresh = rmtwhiten_row_major(RMTWHITEN_DOUBLE, rows + N_SAMPLES * N_FEATURES,
                                                 N_FRESH, N_FEATURES, N_FEATURES);

    /* With no options, the data chooses the number of components. */
    rmtwhiten_model *gmm;
    check(rmtwhiten_fit_gmm(x, NULL, NULL, &gmm));
    print_mixture(gmm);

    check(rmtwhiten_save(gmm, "mixture.json"));
    rmtwhiten_model_free(gmm);
    check(rmtwhiten_load_gmm("mixture.json", &gmm));

    int64_t labels[N_FRESH];
    check(rmtwhiten_predict(gmm, fresh, labels, N_FRESH));
    printf("labels");
    for (int i = 0; i < N_FRESH; i++) printf(" %" PRId64, labels[i]);
    printf("\n");

    rmtwhiten_options *options;
    check(rmtwhiten_options_new(&options));
    check(rmtwhiten_set_integer(options, "n_components", 2));
    check(rmtwhiten_set_integer(options, "center", 1));
    rmtwhiten_model *whitener;
    check(rmtwhiten_fit_whitener(x, options, NULL, &whitener));
    print_reals(whitener, "spikes.strength");

    double whitened[N_FRESH * 2];
    check(rmtwhiten_transform(whitener, fresh, RMTWHITEN_ROW_MAJOR, whitened, N_FRESH * 2));
    printf("whitened %.9f %.9f\n", whitened[0], whitened[1]);

    rmtwhiten_model_free(whitener);
    rmtwhiten_options_free(options);
    rmtwhiten_model_free(gmm);
    free(rows);
    return 0;
}
