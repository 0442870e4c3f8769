// Logistic regression in which each rank reads only its share of a LIBSVM file. Features count
// from 1, and labels above 0 are set against the rest.
#include <stdio.h>
#include <stdlib.h>
#include <trsolve_mpi.h>

static MPI_Comm comm;
static double sums, bytes;

static void check(trsolve_status status) {
    if (status == TRSOLVE_OK) return;
    fprintf(stderr, "%s: %s\n", trsolve_status_name(status), trsolve_last_error());
    MPI_Abort(comm, 1);
}

// trsolve_mpi_sum, with a tally of the traffic.
static int32_t counted_sum(void *user, int64_t n, double *values) {
    sums += 1;
    bytes += (double)n * sizeof *values;
    return trsolve_mpi_sum(user, n, values);
}

static double result(const trsolve_solver *solver, const char *key) {
    double value;
    check(trsolve_solver_get(solver, key, &value));
    return value;
}

static trsolve_objective *read_share(const char *path, int rank, int ranks, int64_t *n) {
    trsolve_dataset *data;
    double rows, columns;
    check(trsolve_dataset_read_part(path, rank, ranks, 1, &data));
    check(trsolve_dataset_get(data, "rows", &rows));
    check(trsolve_dataset_get(data, "columns", &columns));
    MPI_Allreduce(MPI_IN_PLACE, &columns, 1, MPI_DOUBLE, MPI_MAX, comm);
    *n = (int64_t)columns;

    trsolve_matrix *x;
    trsolve_objective *f;
    double *y = calloc((size_t)rows, sizeof *y);
    check(trsolve_dataset_labels(data, (int64_t)rows, y));
    for (int64_t i = 0; i < rows; i++) y[i] = y[i] > 0 ? 1 : -1;
    check(trsolve_dataset_matrix(data, *n, &x));
    check(trsolve_objective_from_data(x, (int64_t)rows, y, NULL, "logistic", &f));
    check(trsolve_objective_split_rows(f, counted_sum, &comm));
    trsolve_matrix_free(x);
    trsolve_dataset_free(data);
    free(y);
    return f;
}

int main(int argc, char **argv) {
    int rank, ranks, threading;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading);
    comm = MPI_COMM_WORLD;
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &ranks);
    if (argc < 2 || argc > 4) {
        if (rank == 0) fprintf(stderr, "usage: %s DATA [METHOD [TOLERANCE]]\n", argv[0]);
        MPI_Finalize();
        return 2;
    }

    int64_t n;
    trsolve_objective *f = read_share(argv[1], rank, ranks, &n);
    trsolve_solver *solver;
    double *w = calloc(n, sizeof *w);
    check(trsolve_solver_new(argc > 2 ? argv[2] : "auto", &solver));
    if (argc > 3) check(trsolve_solver_set(solver, "tolerance", atof(argv[3])));
    MPI_Barrier(comm);  // So that the solve's time leaves out the slowest rank's reading.
    check(trsolve_minimize(solver, f, n, w));

    if (rank == 0)
        printf(
            "ranks %d\nvariables %lld\nvalue %.10g\niterations %.0f\npasses %.0f\n"
            "sums %.0f\nbytes %.0f\nseconds %.4f\n",
            ranks, (long long)n, result(solver, "value"), result(solver, "iterations"),
            result(solver, "passes"), sums, bytes, result(solver, "seconds"));
    trsolve_solver_free(solver);
    trsolve_objective_free(f);
    free(w);
    MPI_Finalize();
    return 0;
}
