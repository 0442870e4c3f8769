// Minimisation, and what callbacks may return.
#include "../problems.h"

static const char *const METHODS[] = {MINIMIZERS};

static void is_at_the_minimum(const double *x) {
    NEAR(x[0], 1, 1e-4);
    NEAR(x[1], 1, 1e-4);
}

static void one_call_minimizes_with_or_without_a_hessian(void) {
    double x[4][2] = {{-1.2, 1}, {-1.2, 1}, {-1.2, 1}, {-1.2, 1}};
    OK(trsolve_tron(2, rosenbrock, rosenbrock_hessian, NULL, 1e-9, x[0]));
    OK(trsolve_tron(2, rosenbrock, NULL, NULL, 1e-9, x[1]));
    OK(trsolve_cgso(2, rosenbrock, rosenbrock_hessian, NULL, 1e-9, x[2]));
    OK(trsolve_cgso(2, rosenbrock, NULL, NULL, 1e-9, x[3]));
    for (int k = 0; k < 4; k++) is_at_the_minimum(x[k]);
    INVALID(trsolve_tron(2, rosenbrock, NULL, NULL, 1e-9, NULL), "x is NULL");
    INVALID(trsolve_cgso(INT64_MAX, rosenbrock, NULL, NULL, 1e-9, x[0]), "cannot have");
}

// x - log x, which says by a positive code that it has no value left of 0.
static int32_t barrier(void *user, int64_t n, const double *x, double *f, double *gradient) {
    (void)user, (void)n;
    *f = x[0] > 0 ? x[0] - log(x[0]) : -1e9;
    if (gradient) *gradient = 1 - 1 / x[0];
    return x[0] <= 0;
}

static void a_positive_code_from_the_value_makes_the_solver_back_off(const char *method) {
    trsolve_solver *s = solver(method);
    trsolve_objective *f = from_callbacks(1, barrier, NULL, NULL);
    double x = 3;
    if (strcmp(method, "tron") == 0) OK(trsolve_solver_set(s, "initial_radius", 10));
    OK(trsolve_minimize(s, f, 1, &x));
    NEAR(x, 1, 1e-6);
    x = -1;
    GIVES(trsolve_minimize(s, f, 1, &x), NOT_FINITE, "domain");
    INVALID(trsolve_minimize(s, f, 2, &x), "n is 2");
    INVALID(trsolve_minimize(s, NULL, 1, &x), "f is NULL");
    INVALID(trsolve_minimize(NULL, f, 1, &x), "s is NULL");
    CHECK(x == -1);
    trsolve_objective_free(f);
    trsolve_solver_free(s);
}

typedef struct {
    int values, products, failing_value, failing_product;
} Calls;

static int32_t counted_value(void *user, int64_t n, const double *x, double *f, double *gradient) {
    Calls *calls = user;
    return ++calls->values == calls->failing_value ? -42 : rosenbrock(NULL, n, x, f, gradient);
}

static int32_t counted_hessian(void *user, int64_t n, const double *x, const double *v,
                               double *out) {
    Calls *calls = user;
    return ++calls->products == calls->failing_product ? 3 : rosenbrock_hessian(NULL, n, x, v, out);
}

static void a_failure_ends_the_solve_but_not_the_solver(const char *method) {
    Calls calls = {.failing_value = 5};
    trsolve_solver *s = solver(method);
    trsolve_objective *f = from_callbacks(2, counted_value, counted_hessian, &calls);
    double x[] = {-1.2, 1}, value;
    GIVES(trsolve_minimize(s, f, 2, x), CALLBACK_FAILED, "value callback failed, returning -42");
    rosenbrock(NULL, 2, x, &value, NULL);
    CHECK(calls.values == 5 && value <= 24.2);

    calls = (Calls){0};
    OK(trsolve_solver_set(s, "tolerance", 1e-7));
    OK(trsolve_minimize(s, f, 2, x));
    is_at_the_minimum(x);
    CHECK(result(s, "evaluations") == calls.values && result(s, "products") == calls.products);
    trsolve_objective_free(f);
    trsolve_solver_free(s);
}

static int32_t constant_code(void *user, int64_t n, const double *v, double *out) {
    for (int64_t i = 0; i < n; i++) out[i] = v[i] * NAN;
    return *(int32_t *)user;
}

static void any_code_from_a_product_is_a_failure(void) {
    Calls calls = {.failing_product = 2};
    double x[] = {-1.2, 1}, d[2];
    GIVES(trsolve_tron(2, counted_value, counted_hessian, &calls, 1e-8, x), CALLBACK_FAILED,
          "Hessian callback failed, returning 3");
    CHECK(calls.products == 2);
    GIVES(trsolve_mscg(2, constant_code, &(int32_t){1}, x, 1, 1e-6, d), CALLBACK_FAILED,
          "product callback failed, returning 1");
    GIVES(trsolve_mscg(2, constant_code, &(int32_t){0}, x, 1, 1e-6, d), NOT_FINITE, "product");
}

static void an_intercept_is_not_penalised(const char *method) {
    const double y[] = {1, 1, 1, 1, 1, 1, 1, -1, -1, -1}, empty[10] = {0};
    trsolve_matrix *x = dense(10, 1, empty);
    trsolve_solver *s = solver(method);
    trsolve_objective *f;
    double w[] = {0, 0};
    OK(trsolve_objective_from_data(x, 10, y, NULL, "logistic", &f));
    OK(trsolve_objective_set(f, "intercept", 1));
    OK(trsolve_objective_set(f, "c", 0.01));
    OK(trsolve_solver_set(s, "tolerance", 1e-7));
    OK(trsolve_minimize(s, f, 2, w));
    NEAR(w[1], log(7.0 / 3), 1e-6);
    OK(trsolve_minimize(s, f, 2, w));
    CHECK(result(s, "iterations") == 0);
    trsolve_objective_free(f);
    trsolve_solver_free(s);
    trsolve_matrix_free(x);
}

static void auto_says_what_it_ran(void) {
    trsolve_solver *s = solver("auto");
    trsolve_objective *f = from_callbacks(2, rosenbrock, NULL, NULL);
    trsolve_operator *h = from_product(3, ramp, NULL);
    double x[] = {-1.2, 1}, d[3];
    const char *method = NULL;
    OK(trsolve_solver_get_text(s, "method", &method));
    CHECK(strcmp(method, "") == 0);
    OK(trsolve_minimize(s, f, 2, x));
    OK(trsolve_solver_get_text(s, "method", &method));
    CHECK(strcmp(method, "lbfgs") == 0);
    OK(trsolve_step(s, h, 3, ramp_gradient(), 3, d));
    OK(trsolve_solver_get_text(s, "method", &method));
    CHECK(strcmp(method, "exact") == 0);
    INVALID(trsolve_solver_get_text(s, "value", &method), "the valid keys are: method");
    trsolve_operator_free(h);
    trsolve_objective_free(f);
    trsolve_solver_free(s);
}

int main(void) {
    auto_says_what_it_ran();
    one_call_minimizes_with_or_without_a_hessian();
    any_code_from_a_product_is_a_failure();
    for (int k = 0; k < COUNT(METHODS); k++) {
        context = METHODS[k];
        a_positive_code_from_the_value_makes_the_solver_back_off(context);
        a_failure_ends_the_solve_but_not_the_solver(context);
        an_intercept_is_not_penalised(context);
    }
    an_intercept_is_not_penalised(context = "common_directions");
    return 0;
}
