// A curve fit, y = a (1 - exp(-b t)), to NIST's data set Misra1a.
#include <math.h>
#include <stdio.h>
#include <trsolve.h>

enum { M = 14 };
static const double t[M] = {77.6,  114.9, 141.1, 190.8, 239.9, 289.0, 332.8,
                            378.4, 434.8, 477.3, 536.8, 593.1, 689.1, 760.0};
static const double y[M] = {10.07, 14.73, 17.94, 23.93, 29.61, 35.18, 40.02,
                            44.82, 50.76, 55.05, 61.01, 66.40, 75.47, 81.78};

static int32_t residuals(void *user, int64_t n, const double *p, int64_t m, double *r) {
    (void)user, (void)n;
    for (int64_t i = 0; i < m; i++) r[i] = p[0] * (1 - exp(-p[1] * t[i])) - y[i];
    return 0;
}

// Dense, row after row. Without it, the Jacobian would come from differences.
static int32_t jacobian(void *user, int64_t n, const double *p, int64_t nnz, double *value) {
    (void)user;
    for (int64_t i = 0; i < nnz / n; i++) {
        value[n * i] = 1 - exp(-p[1] * t[i]);
        value[n * i + 1] = p[0] * t[i] * exp(-p[1] * t[i]);
    }
    return 0;
}

int main(void) {
    trsolve_objective *f = NULL;
    trsolve_solver *solver = NULL;
    double p[2] = {500, 1e-4}, r[M];
    int failed = trsolve_objective_from_residuals(2, M, residuals, NULL, &f) ||
                 trsolve_objective_set_jacobian_matrix(f, 2 * M, NULL, NULL, 0, jacobian, NULL) ||
                 trsolve_solver_new("auto", &solver) || trsolve_minimize(solver, f, 2, p) ||
                 trsolve_solver_get_vector(solver, "residuals", M, r);
    if (failed)
        fprintf(stderr, "%s\n", trsolve_last_error());
    else
        printf("a = %.2f, b = %.4e; the first residual is %.3f\n", p[0], p[1], r[0]);
    trsolve_solver_free(solver);
    trsolve_objective_free(f);
    return failed;
}
