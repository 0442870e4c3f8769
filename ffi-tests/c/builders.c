// Derivatives that come as whole matrices, or not at all.
#include "../problems.h"

static int32_t value_alone(void *user, int64_t n, const double *x, double *f, double *gradient) {
    CHECK(gradient == NULL);
    return rosenbrock(user, n, x, f, NULL);
}

// `user` points to the rows that the matrix is given. At x = 0 its pattern is diagonal.
static int32_t hessian(void *user, int64_t n, const double *x, trsolve_matrix **out) {
    double h[4];
    rosenbrock_hessian(NULL, n, x, (double[]){1, 0}, h);
    rosenbrock_hessian(NULL, n, x, (double[]){0, 1}, h + 2);
    return *(int *)user ? trsolve_matrix_dense(*(int *)user, 2, h, 0, out) : 0;
}

static int32_t residuals(void *user, int64_t n, const double *x, int64_t m, double *r) {
    (void)user, (void)n, (void)m;
    r[0] = 10 * (x[1] - x[0] * x[0]), r[1] = 1 - x[0];
    return 0;
}

static int32_t jacobian(void *user, int64_t n, const double *x, trsolve_matrix **out) {
    ++*(int *)user;
    return trsolve_matrix_dense(2, n, (double[]){-20 * x[0], 10, -1, 0}, 0, out);
}

static trsolve_status from_origin(const trsolve_objective *f) {
    trsolve_solver *s = solver("auto");
    double x[] = {0, 0};
    trsolve_status status = trsolve_minimize(s, f, 2, x);
    if (status == TRSOLVE_OK) NEAR(hypot(x[0] - 1, x[1] - 1), 0, 1e-6);
    trsolve_solver_free(s);
    return status;
}

int main(void) {
    int rows = 2, jacobians = 0;
    trsolve_objective *f = from_callbacks(2, rosenbrock, NULL, NULL);
    OK(trsolve_objective_set_hessian_builder(f, hessian, &rows));
    OK(from_origin(f));
    rows = 1;
    INVALID(from_origin(f), "the Hessian is 1 by 2");
    rows = 0;
    INVALID(from_origin(f), "Hessian is NULL");
    INVALID(trsolve_objective_set_jacobian_builder(f, jacobian, NULL), "from residuals");
    trsolve_objective_free(f);

    OK(trsolve_objective_from_residuals(2, 2, residuals, NULL, &f));
    OK(trsolve_objective_set_jacobian_builder(f, jacobian, &jacobians));
    OK(from_origin(f));
    CHECK(jacobians > 2);
    trsolve_objective_free(f);

    OK(trsolve_objective_from_value(2, value_alone, NULL, &f));
    OK(from_origin(f));
    INVALID(trsolve_objective_set_hessian_builder(f, hessian, &rows), "with a gradient");
    trsolve_objective_free(f);
    return 0;
}
