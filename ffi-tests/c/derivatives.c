// Bounds, Hessian matrices and residuals, and the vectors that are read back.
#include "../problems.h"

static void bounds_hold_and_the_gradient_is_their_multiplier(void) {
    trsolve_solver *s = solver("auto");
    trsolve_objective *f = from_callbacks(2, rosenbrock, NULL, NULL);
    double x[] = {3, 1}, g[2];
    INVALID(trsolve_objective_set_bounds(f, 3, NULL, NULL), "n is 3");
    INVALID(trsolve_objective_set_bounds(f, 2, (double[]){0, NAN}, NULL), "lower[1]");
    OK(trsolve_objective_set_bounds(f, 2, NULL, (double[]){0.5, INFINITY}));
    GIVES(trsolve_objective_evaluate(f, 2, x, g, NULL), NOT_FINITE, "outside its bounds");
    OK(trsolve_minimize(s, f, 2, x));
    OK(trsolve_solver_get_vector(s, "gradient", 2, g));
    CHECK(x[0] == 0.5);
    NEAR(g[0], -1, 1e-4);
    INVALID(trsolve_solver_get_vector(s, "gradient", 1, g), "must be 2");
    INVALID(trsolve_solver_get_vector(s, "value", 2, g), "gradient, residuals");
    OK(trsolve_objective_set_bounds(f, 2, NULL, NULL));
    OK(trsolve_minimize(s, f, 2, x));
    NEAR(x[0], 1, 1e-6);
    trsolve_objective_free(f);
    trsolve_solver_free(s);
}

// The upper triangle of Rosenbrock's Hessian. It returns what `user` points to.
static int32_t triangle(void *user, int64_t n, const double *x, int64_t nnz, double *value) {
    rosenbrock_hessian(NULL, n, x, (double[]){1, 0}, value);
    value[nnz - 1] = 200;
    return *(int32_t *)user;
}

static void a_hessian_may_be_one_triangle_counted_from_one(void) {
    const int64_t start[] = {1, 3, 4}, index[] = {1, 2, 2};
    const uint32_t flags = TRSOLVE_TRIANGLE | TRSOLVE_ONE_BASED;
    trsolve_solver *s = solver("auto");
    trsolve_objective *f = from_callbacks(2, rosenbrock, NULL, NULL);
    double x[] = {-1.2, 1};
    int32_t code = 0;
    INVALID(trsolve_objective_set_hessian_matrix(f, 3, NULL, NULL, 0, triangle, &code), "nnz is 3");
    INVALID(trsolve_objective_set_hessian_matrix(f, 3, start, index, flags, NULL, NULL),
            "entries is NULL");
    INVALID(trsolve_objective_set_jacobian_matrix(f, 4, NULL, NULL, 0, triangle, &code),
            "from residuals");
    OK(trsolve_objective_set_hessian_matrix(f, 3, start, index, flags, triangle, &code));
    OK(trsolve_objective_check_derivatives(f, 2, x, 1e-5));
    OK(trsolve_minimize(s, f, 2, x));
    NEAR(x[0], 1, 1e-6);
    CHECK(result(s, "hessians") > 0 && result(s, "hessians") <= result(s, "gradients"));
    code = 4;
    GIVES(trsolve_minimize(s, f, 2, (double[]){0, 0}), CALLBACK_FAILED,
          "Hessian callback failed, returning 4");
    trsolve_objective_free(f);
    trsolve_solver_free(s);
}

// log x - 0 and log x - 2, whose squares are least at x = e. There is no value left of 0.
static int32_t logarithms(void *user, int64_t n, const double *x, int64_t m, double *r) {
    (void)user, (void)n;
    for (int64_t i = 0; i < m; i++) r[i] = x[0] > 0 ? log(x[0]) - 2.0 * (double)i : 0;
    return x[0] <= 0;
}

static int32_t slopes(void *user, int64_t n, const double *x, int64_t nnz, double *value) {
    (void)n, ++*(int *)user;
    for (int64_t k = 0; k < nnz; k++) value[k] = 1 / x[0];
    return 0;
}

static int32_t times_slopes(void *user, int64_t n, const double *x, int64_t m, int32_t transpose,
                            const double *v, double *out) {
    ++*(int *)user;
    CHECK(n == 1 && m == 2);
    if (transpose)
        out[0] = (v[0] + v[1]) / x[0];
    else
        out[0] = out[1] = v[0] / x[0];
    return 0;
}

static void residuals_take_each_form_of_jacobian(void) {
    trsolve_solver *s = solver("auto");
    trsolve_objective *f;
    INVALID(trsolve_objective_from_residuals(1, -2, logarithms, NULL, &f), "m is -2");
    OK(trsolve_objective_from_residuals(1, 2, logarithms, NULL, &f));
    INVALID(trsolve_objective_set_hessian_matrix(f, 1, NULL, NULL, 0, slopes, NULL), "Jacobian");
    int calls[3] = {0};
    for (int form = 0; form < 3; form++) {
        double x = 100, r[2];
        if (form == 1)
            OK(trsolve_objective_set_jacobian_matrix(f, 2, NULL, NULL, 0, slopes, &calls[1]));
        if (form == 2) OK(trsolve_objective_set_jacobian_product(f, times_slopes, &calls[2]));
        OK(trsolve_minimize(s, f, 1, &x));
        OK(trsolve_solver_get_vector(s, "residuals", 2, r));
        NEAR(x, exp(1), 1e-5);
        NEAR(r[1], -1, 1e-5);
        CHECK(form == 0 || calls[form] > 2);
    }
    GIVES(trsolve_minimize(s, f, 1, &(double){-1}), NOT_FINITE, "domain");
    trsolve_objective_free(f);
    trsolve_solver_free(s);
}

int main(void) {
    bounds_hold_and_the_gradient_is_their_multiplier();
    a_hessian_may_be_one_triangle_counted_from_one();
    residuals_take_each_form_of_jacobian();
    return 0;
}
