// Trust-region steps.
#include "../problems.h"

static const char *const METHODS[] = {STEP_METHODS};

static void is_on_the_boundary(const double *d) {
    for (int i = 0; i < 3; i++) NEAR(d[i], i == 0 ? 1 : 2, 1e-4);
}

static void one_call_takes_a_step(void) {
    int32_t start[] = {0, 1, 2, 3}, index[] = {0, 1, 2};
    double value[] = {1, 2, 3}, by_callback[3], by_matrix[3];
    OK(trsolve_mscg(3, ramp, NULL, ramp_gradient(), 3, 1e-8, by_callback));
    OK(trsolve_mscg_csr(3, 3, start, index, value, ramp_gradient(), 3, 1e-8, by_matrix));
    is_on_the_boundary(by_callback);
    is_on_the_boundary(by_matrix);
    INVALID(trsolve_mscg(3, ramp, NULL, value, 3, -1, by_callback), "tolerance");
    INVALID(trsolve_mscg(3, ramp, NULL, value, 3, 1e-8, value), "overlap");
    INVALID(trsolve_mscg_csr(-3, 3, start, index, value, value, 3, 1e-8, by_matrix), "n is -3");
    GIVES(trsolve_mscg_csr(3, 3, start, (int32_t[]){1, 1, 2}, value, value, 3, 1e-8, by_matrix),
          NOT_SYMMETRIC, "");
    OK(trsolve_mscg(0, ramp, NULL, NULL, 1, 1e-8, NULL));
}

static void a_step_repeats_after_its_operator_and_gradient_are_gone(const char *method) {
    trsolve_solver *s = solver(method);
    trsolve_operator *h = from_product(3, ramp, NULL);
    double *g = memcpy(zeros(3), ramp_gradient(), 3 * sizeof *g), *d = malloc(3 * sizeof *d);
    INVALID(trsolve_step_again(s, 3, 1, d), "no step");
    OK(trsolve_step(s, h, 3, g, 100, d));
    NEAR(d[2], 8.0 / 3, 1e-4);
    CHECK(result(s, "on_boundary") == 0);
    trsolve_operator_free(h);
    free(g);

    INVALID(trsolve_step_again(s, 2, 3, d), "n is 2");
    INVALID(trsolve_step_again(s, 3, -1, d), "radius");
    OK(trsolve_step_again(s, 3, 3, d));
    CHECK(result(s, "on_boundary") == 1);
    NEAR(result(s, "step_norm"), 3, 1e-5);
    if (strcmp(method, "steihaug") != 0) {
        is_on_the_boundary(d);
        NEAR(result(s, "multiplier"), 1, 1e-4);
        NEAR(result(s, "value"), -19.5, 1e-4);
    }
    free(d);
    trsolve_solver_free(s);
}

static void bad_arguments_are_named_and_leave_d_alone(const char *method) {
    trsolve_solver *s = solver(method);
    trsolve_operator *h = from_product(3, ramp, NULL);
    const double *g = ramp_gradient();
    double d[] = {7, 7, 7, 7}, earlier[3];
    OK(trsolve_step(s, h, 3, g, 1, earlier));
    INVALID(trsolve_step(s, h, 3, g, 0, d), "radius");
    INVALID(trsolve_step(s, h, 3, g, -1, d), "radius");
    CHECK(trsolve_step(s, h, 3, g, NAN, d) < 0 && strstr(trsolve_last_error(), "radius"));
    GIVES(trsolve_step(s, h, 3, (double[]){1, NAN, 1}, 1, d), NOT_FINITE, "g[1]");
    INVALID(trsolve_step(s, h, INT64_MAX, g, 1, d), "must be 3");
    INVALID(trsolve_step(s, h, -3, g, 1, d), "n is -3");
    INVALID(trsolve_step(s, h, 3, d + 1, 1, d), "d must not overlap g");
    INVALID(trsolve_step(s, h, 3, NULL, 1, d), "g is NULL");
    INVALID(trsolve_step(s, NULL, 3, g, 1, d), "h is NULL");
    INVALID(trsolve_step(NULL, h, 3, g, 1, d), "s is NULL");
    INVALID(trsolve_step_again(s, 3, 1, d), "no step");
    CHECK(d[0] == 7 && d[1] == 7 && d[2] == 7 && result(s, "products") == 0);
    trsolve_operator_free(h);
    trsolve_solver_free(s);
}

static trsolve_operator *diagonal(double first, double second) {
    trsolve_matrix *m = dense(2, 2, (double[]){first, 0, 0, second});
    trsolve_operator *h;
    OK(trsolve_operator_from_matrix(m, &h));
    trsolve_matrix_free(m);
    return h;
}

static void the_hard_case_is_reported(void) {
    trsolve_solver *s = solver("auto");
    trsolve_operator *h = diagonal(-2, 1);
    double g[] = {0, 1}, d[2];
    OK(trsolve_step(s, h, 2, g, 1, d));
    NEAR(result(s, "value"), -7.0 / 6, 1e-6);
    CHECK(result(s, "hard_case") == 1);
    GIVES(trsolve_step(s, h, 2, (double[]){1, 1}, INFINITY, d), UNBOUNDED, " ");
    trsolve_operator_free(h);
    trsolve_solver_free(s);
}

static void a_preconditioner_shapes_the_region_until_it_is_removed(void) {
    trsolve_solver *s = solver("lanczos"), *refuses = solver("pg");
    trsolve_operator *h = diagonal(1, 1), *inverse = diagonal(0.01, 1);
    double g[] = {-10, 0}, d[2];
    OK(trsolve_solver_set_preconditioner(s, inverse));
    INVALID(trsolve_solver_set_preconditioner(refuses, inverse), "lanczos");
    trsolve_operator_free(inverse);
    OK(trsolve_step(s, h, 2, g, 1, d));
    NEAR(d[0], 0.1, 1e-8);
    OK(trsolve_solver_set_preconditioner(s, NULL));
    OK(trsolve_step(s, h, 2, g, 1, d));
    NEAR(d[0], 1, 1e-8);
    trsolve_operator_free(h);
    trsolve_solver_free(refuses);
    trsolve_solver_free(s);
}

static void a_limit_says_which_it_was(void) {
    trsolve_solver *s = solver("mscg"), *minimizer = solver("tron");
    trsolve_operator *h = from_product(3, ramp, NULL);
    double d[3];
    OK(trsolve_solver_set(s, "max_products", 2));
    GIVES(trsolve_step(s, h, 3, ramp_gradient(), 100, d), LIMIT_REACHED, "max_products");
    CHECK(result(s, "products") <= 2 && result(s, "value") < 0);
    OK(trsolve_solver_set(s, "max_products", INFINITY));
    OK(trsolve_solver_set(s, "max_iterations", INFINITY));
    OK(trsolve_step_again(s, 3, 100, d));
    INVALID(trsolve_step(minimizer, h, 3, ramp_gradient(), 1, d), "mscg");
    trsolve_operator_free(h);
    trsolve_solver_free(minimizer);
    trsolve_solver_free(s);
}

int main(void) {
    one_call_takes_a_step();
    the_hard_case_is_reported();
    a_preconditioner_shapes_the_region_until_it_is_removed();
    a_limit_says_which_it_was();
    for (int k = 0; k < COUNT(METHODS); k++) {
        context = METHODS[k];
        a_step_repeats_after_its_operator_and_gradient_are_gone(context);
        bad_arguments_are_named_and_leave_d_alone(context);
    }
    return 0;
}
