// A trust-region step on the five-point Laplacian of a square grid. Each rank holds a band of its
// lines, and exchanges one line with each neighbour for a product.
#include <stdio.h>
#include <stdlib.h>
#include <trsolve_mpi.h>

enum { SIDE = 64 };

typedef struct {
    MPI_Comm comm;
    int before, after;  // The neighbours' ranks.
} Band;

static void check(trsolve_status status) {
    if (status == TRSOLVE_OK) return;
    fprintf(stderr, "%s: %s\n", trsolve_status_name(status), trsolve_last_error());
    MPI_Abort(MPI_COMM_WORLD, 1);
}

static int32_t laplacian(void *user, int64_t n, const double *v, double *out) {
    const Band *band = user;
    double above[SIDE] = {0}, below[SIDE] = {0};  // Zeros lie beyond the grid.
    MPI_Sendrecv(v, SIDE, MPI_DOUBLE, band->before, 0, below, SIDE, MPI_DOUBLE, band->after, 0,
                 band->comm, MPI_STATUS_IGNORE);
    MPI_Sendrecv(v + n - SIDE, SIDE, MPI_DOUBLE, band->after, 1, above, SIDE, MPI_DOUBLE,
                 band->before, 1, band->comm, MPI_STATUS_IGNORE);
    for (int64_t i = 0; i < n; i++) {
        int64_t j = i % SIDE;
        out[i] = 4 * v[i] - (j > 0 ? v[i - 1] : 0) - (j < SIDE - 1 ? v[i + 1] : 0) -
                 (i >= SIDE ? v[i - SIDE] : above[j]) - (i < n - SIDE ? v[i + SIDE] : below[j]);
    }
    return 0;
}

int main(int argc, char **argv) {
    int rank, ranks, threading;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (ranks > SIDE) {
        if (rank == 0) fprintf(stderr, "the grid has only %d lines to share\n", SIDE);
        MPI_Finalize();
        return 2;
    }
    Band band = {MPI_COMM_WORLD, rank > 0 ? rank - 1 : MPI_PROC_NULL,
                 rank < ranks - 1 ? rank + 1 : MPI_PROC_NULL};
    int64_t offset = SIDE * (SIDE * rank / ranks), n = SIDE * (SIDE * (rank + 1) / ranks) - offset;
    double *g = calloc(n, sizeof *g), *d = calloc(n, sizeof *d), value, products;
    for (int64_t i = 0; i < n; i++) g[i] = -1;

    trsolve_operator *h;
    trsolve_solver *solver;
    check(trsolve_operator_from_fn(n, laplacian, &band, &h));
    check(trsolve_solver_new("auto", &solver));
    check(trsolve_solver_set(solver, "convex", 1));
    check(trsolve_solver_split_variables(solver, offset, SIDE * SIDE, trsolve_mpi_sum, &band.comm));
    check(trsolve_step(solver, h, n, g, 1000, d));
    check(trsolve_solver_get(solver, "value", &value));
    check(trsolve_solver_get(solver, "products", &products));
    if (rank == 0) printf("value %.2f\nproducts %.0f\n", value, products);

    trsolve_solver_free(solver);
    trsolve_operator_free(h);
    free(g);
    free(d);
    MPI_Finalize();
    return 0;
}
