// The ranks end on the same bits, though each adds in its own order, and on whatever processors.
#include "ranks.h"

enum { ROWS = 400, N = 31 };

// Gathers by a sum with zeros, which is exact. Then each rank adds the terms from its own onwards.
static int32_t sum_from_own(void *user, int64_t n, double *values) {
    double *all = calloc(n * ranks, sizeof *all);
    (void)user;
    CHECK(all && is_same_everywhere(n));
    memcpy(all + n * rank, values, n * sizeof *all);
    trsolve_mpi_sum(&comm, n * ranks, all);
    for (int k = 1; k < ranks; k++)
        for (int i = 0; i < n; i++) values[i] += all[n * ((rank + k) % ranks) + i];
    free(all);
    return 0;
}

static void check_and_free(trsolve_solver *s, const double *x) {
    CHECK(is_same_everywhere(result(s, "value")) && is_same_everywhere(result(s, "iterations")));
    for (int j = 0; j < N; j++) CHECK(is_same_everywhere(x[j]));
    trsolve_solver_free(s);
}

static void minimize(trsolve_objective *f, const char *method) {
    trsolve_solver *s = solver(context = method);
    double w[N] = {0};
    OK(trsolve_solver_set(s, "tolerance", 1e-6));
    OK(trsolve_minimize(s, f, N, w));
    check_and_free(s, w);
}

int main(void) {
    const char *const steps[] = {STEP_METHODS}, *const smooth[] = {MINIMIZERS, "common_directions"};
    double x[N] = {0.5, -1}, d[N];
    trsolve_operator *h;
    join();
    trsolve_objective *f = random_objective(ROWS * rank / ranks, ROWS * (rank + 1) / ranks, N);
    OK(trsolve_objective_split_rows(f, sum_from_own, NULL));
    OK(trsolve_operator_from_hessian(f, N, x, &h));
    for (int k = 0; k < COUNT(steps); k++) {
        trsolve_solver *s = solver(context = steps[k]);
        OK(trsolve_step(s, h, N, x, 0.01, d));
        check_and_free(s, d);
    }
    for (int k = 0; k < COUNT(smooth); k++) minimize(f, smooth[k]);
    OK(trsolve_objective_set(f, "l1", 3));
    minimize(f, "auto");
    minimize(f, "admm");
    MPI_Finalize();
    return 0;
}
