// The functions on the library as a whole, and the solver's keys.
#include "../problems.h"

static void names_and_versions_are_text(void) {
    CHECK(strcmp(trsolve_last_error(), "") == 0);
    CHECK(strcmp(trsolve_version(), VERSION) == 0);
    CHECK(strcmp(trsolve_status_name(TRSOLVE_NOT_FINITE), "NOT_FINITE") == 0);
    CHECK(strcmp(trsolve_status_name(99), "UNKNOWN") == 0);
}

static void the_thread_count_is_checked(void) {
    INVALID(trsolve_set_threads(-1), "count is -1");
    INVALID(trsolve_set_threads(INT32_MAX), "at most");
    OK(trsolve_set_threads(1));
    CHECK(strstr(trsolve_last_error(), "at most") != NULL);  // Success leaves the message alone.
}

static void freeing_null_is_harmless(void) {
    trsolve_matrix_free(NULL);
    trsolve_operator_free(NULL);
    trsolve_objective_free(NULL);
    trsolve_solver_free(NULL);
    trsolve_dataset_free(NULL);
    trsolve_trainer_free(NULL);
    trsolve_model_free(NULL);
}

static void a_failed_constructor_gives_null(void) {
    trsolve_solver *kept = solver("auto"), *s = kept;
    INVALID(trsolve_solver_new("lanzcos", &s), "lanczos");
    CHECK(s == NULL);
    INVALID(trsolve_solver_new("\xff", &s), "unknown method");
    INVALID(trsolve_solver_new(NULL, &s), "method is NULL");
    INVALID(trsolve_solver_new("auto", NULL), "out is NULL");
    trsolve_solver_free(kept);
}

static void a_wrong_key_is_named_beside_the_valid_ones(void) {
    trsolve_solver *s = solver("newton");
    double value = 7;
    INVALID(trsolve_solver_set(s, "tol", 1), "\"tol\"");
    INVALID(trsolve_solver_set(s, "rho", 2), "tolerance, absolute_tolerance");
    INVALID(trsolve_solver_set(s, "line_search", 1), "text setting");
    INVALID(trsolve_solver_set(s, "products", 1), "result");
    INVALID(trsolve_solver_set(s, NULL, 1), "key is NULL");
    INVALID(trsolve_solver_set(NULL, "tolerance", 1), "s is NULL");
    INVALID(trsolve_solver_set_text(s, "beta", "hessian"), "line_search, preconditioner");
    INVALID(trsolve_solver_set_text(s, "line_search", "wolfe"), "one of: backtracking, exact");
    INVALID(trsolve_solver_set_text(s, "line_search", NULL), "value is NULL");
    OK(trsolve_solver_set_text(s, "line_search", "exact"));
    INVALID(trsolve_solver_get(s, "iters", &value), "iterations");
    INVALID(trsolve_solver_get(s, "value", NULL), "value is NULL");
    CHECK(value == 7);
    CHECK(result(s, "rho_max") == 0);
    trsolve_solver_free(s);
}

static void a_value_out_of_range_changes_nothing(void) {
    const struct {
        const char *key;
        double good, bad;
    } cases[] = {
        {"tolerance", 0.5, NAN},
        {"absolute_tolerance", 2, INFINITY},
        {"max_iterations", 3, 2.5},
        {"max_iterations", INFINITY, -1},
        {"max_products", 0, NAN},
        {"max_seconds", INFINITY, -1},
        {"max_memory", 1e12, -INFINITY},
        {"verbose", 1, 2},
        {"convex", 1, 0.5},
        {"warm_start", 1, -1},
        {"initial_radius", 4, 0},
        {"always_gradient", 1, NAN},
        {"rho", 2, 0.5},
    };
    trsolve_solver *s = solver("auto");
    CHECK(isnan(result(s, "tolerance")) && result(s, "max_products") == INFINITY);
    for (int k = 0; k < COUNT(cases); k++) {
        context = cases[k].key;
        OK(trsolve_solver_set(s, context, cases[k].good));
        INVALID(trsolve_solver_set(s, context, cases[k].bad), context);
        CHECK(result(s, context) == cases[k].good);
    }
    INVALID(trsolve_solver_set_text(s, "step", "tron"), "one of: auto, mscg");
    trsolve_solver_free(s);
}

int main(void) {
    names_and_versions_are_text();
    the_thread_count_is_checked();
    freeing_null_is_harmless();
    a_failed_constructor_gives_null();
    a_wrong_key_is_named_beside_the_valid_ones();
    a_value_out_of_range_changes_nothing();
    return 0;
}
