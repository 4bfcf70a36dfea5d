/* What the C examples share: their data, and printing. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <rmtwhiten.h>

enum { N_SAMPLES = 600, N_FEATURES = 200 };

static inline void check(rmtwhiten_status status) {
    if (status != RMTWHITEN_OK) {
        fprintf(stderr, "status %d: %s\n", (int)status, rmtwhiten_last_error());
        exit(EXIT_FAILURE);
    }
}

static inline void *allocate(size_t count, size_t size) {
    void *memory = calloc(count + 1, size);
    if (!memory) abort();
    return memory;
}

/* Rows `first` up to `end` of a mixture with weights 1/2, 1/3 and 1/6, one after another. */
static inline double *draw_rows(size_t first, size_t end) {
    static const size_t components[6] = {0, 0, 0, 1, 1, 2};
    double *x = (double *)allocate((end - first) * N_FEATURES, sizeof *x);
    int64_t state = 1;
    for (size_t i = 0; i < end; i++) {
        for (size_t j = 0; j < N_FEATURES; j++) {
            double value = j % 3 == components[i % 6] ? 0.5 : 0.0;
            for (int term = 0; term < 3; term++) {
                state = state * 48271 % 2147483647;
                value += 2.0 * (double)state / 2147483647.0 - 1.0;
            }
            if (i >= first) x[(i - first) * N_FEATURES + j] = value;
        }
    }
    return x;
}

/* Prints the first few entries of a result. */
static inline void print_reals(const rmtwhiten_model *model, const char *name) {
    size_t n_rows, n_columns;
    check(rmtwhiten_get_shape(model, name, &n_rows, &n_columns));
    size_t len = n_rows * n_columns;
    double *values = (double *)allocate(len, sizeof *values);
    check(rmtwhiten_get_reals(model, name, RMTWHITEN_COLUMN_MAJOR, values, len));
    printf("%s", name);
    for (size_t i = 0; i < len && i < 6; i++) printf(" %.9f", values[i]);
    printf("\n");
    free(values);
}

static inline void print_mixture(const rmtwhiten_model *model) {
    int64_t n_components;
    check(rmtwhiten_get_integers(model, "n_components", &n_components, 1));
    printf("n_components %" PRId64 "\n", n_components);
    print_reals(model, "noise_variance");
    print_reals(model, "weights");
    print_reals(model, "means");

    size_t n_warnings, one;
    check(rmtwhiten_get_shape(model, "warnings.message", &n_warnings, &one));
    for (size_t i = 0; i < n_warnings; i++) {
        const char *message;
        check(rmtwhiten_get_string(model, "warnings.message", i, &message));
        fprintf(stderr, "warning: %s\n", message);
    }
}
