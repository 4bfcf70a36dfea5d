/* Learns a mixture whose rows are spread over MPI ranks. The library itself links no MPI. */
#include <mpi.h>

#include "support.h"

static int sum(double *values, int count, void *context) {
    return MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, *(MPI_Comm *)context);
}

int main(int argc, char **argv) {
    int provided;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm world = MPI_COMM_WORLD;
    rmtwhiten_communicator ranks = {.sum = sum, .context = &world};
    MPI_Comm_rank(world, &ranks.rank);
    MPI_Comm_size(world, &ranks.size);

    size_t first = (size_t)(N_SAMPLES * ranks.rank / ranks.size);
    size_t end = (size_t)(N_SAMPLES * (ranks.rank + 1) / ranks.size);
    double *rows = draw_rows(first, end);
    rmtwhiten_matrix x =
        rmtwhiten_row_major(RMTWHITEN_DOUBLE, rows, end - first, N_FEATURES, N_FEATURES);

    /* Every rank gets the same model, whose "labels" are those of its own rows. */
    rmtwhiten_model *gmm;
    check(rmtwhiten_fit_gmm(x, NULL, &ranks, &gmm));
    if (ranks.rank == 0) print_mixture(gmm);

    rmtwhiten_model_free(gmm);
    free(rows);
    MPI_Finalize();
    return 0;
}
