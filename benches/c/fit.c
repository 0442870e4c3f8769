// The C calls that an estimator's `fit` stands for: a logistic regression on borrowed CSR buffers.
#include <stddef.h>
#include <trsolve.h>

// w has the weights and then the intercept.
int fit(int64_t rows, int64_t columns, const int32_t *start, const int32_t *index,
        const double *value, const double *y, double *w) {
    trsolve_matrix *x = NULL;
    trsolve_objective *f = NULL;
    trsolve_solver *solver = NULL;
    int failed =
        trsolve_matrix_csr(rows, columns, start[rows], start, index, value, TRSOLVE_BORROW, &x) ||
        trsolve_objective_from_data(x, rows, y, NULL, "logistic", &f) ||
        trsolve_objective_set(f, "intercept", 1) || trsolve_solver_new("auto", &solver) ||
        trsolve_minimize(solver, f, columns + 1, w);
    trsolve_solver_free(solver);
    trsolve_objective_free(f);
    trsolve_matrix_free(x);
    return failed;
}
