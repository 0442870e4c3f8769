// A string under a load, which sags onto a floor: bounds, and a Hessian as a sparse matrix.
#include <stdio.h>
#include <trsolve.h>

enum { N = 999, NNZ = 2 * N - 1 };
static const double h = 1.0 / (N + 1), FLOOR = -1.0 / 32;

// The energy of the heights u, with both ends held at 0.
static int32_t energy(void *user, int64_t n, const double *u, double *f, double *gradient) {
    (void)user;
    *f = 0;
    for (int64_t i = 0; i < n; i++) {
        double bend = (2 * u[i] - (i > 0 ? u[i - 1] : 0) - (i + 1 < n ? u[i + 1] : 0)) / h;
        *f += u[i] * (bend / 2 + h);
        if (gradient) gradient[i] = bend + h;
    }
    return 0;
}

// The upper triangle: in each row the diagonal, then its right neighbour.
static int32_t stiffness(void *user, int64_t n, const double *u, int64_t nnz, double *value) {
    (void)user, (void)n, (void)u;
    for (int64_t k = 0; k < nnz; k++) value[k] = k % 2 ? -1 / h : 2 / h;
    return 0;
}

int main(void) {
    static int64_t start[N + 1], index[NNZ];
    static double u[N], lower[N], force[N];
    for (int i = 0; i < N; i++) start[i] = 2 * i, lower[i] = FLOOR;
    for (int k = 0; k < NNZ; k++) index[k] = (k + 1) / 2;
    start[N] = NNZ;

    trsolve_objective *f = NULL;
    trsolve_solver *solver = NULL;
    int failed = trsolve_objective_from_fn(N, energy, NULL, NULL, &f) ||
                 trsolve_objective_set_hessian_matrix(f, NNZ, start, index, TRSOLVE_TRIANGLE,
                                                      stiffness, NULL) ||
                 trsolve_objective_set_bounds(f, N, lower, NULL) ||
                 trsolve_solver_new("auto", &solver) || trsolve_minimize(solver, f, N, u) ||
                 trsolve_solver_get_vector(solver, "gradient", N, force);
    if (failed) {
        fprintf(stderr, "%s\n", trsolve_last_error());
    } else {
        // On a bound, the gradient is the force that the floor exerts.
        double carried = 0;
        for (int i = 0; i < N; i++) carried += u[i] == FLOOR ? force[i] : 0;
        printf("the floor carries %.3f of the load\n", carried);
    }
    trsolve_solver_free(solver);
    trsolve_objective_free(f);
    return failed;
}
