// Each rank holds a slice of every vector. The callbacks communicate, so a rank that called one
// more often than the others would hang.
#include "ranks.h"

enum { TOTAL = 12 };
static int offset, n, calls, failing_call;
static double lowest = 1, g[TOTAL], x[TOTAL];
static trsolve_operator *h;
static trsolve_objective *f;

// H is diagonal.
static double entry(int i) { return i == 0 ? lowest : i + 1; }

// Takes a sum, as a real callback would, and only then lets the culprit fail.
static int32_t communicate(double *value) {
    MPI_Allreduce(MPI_IN_PLACE, value, 1, MPI_DOUBLE, MPI_SUM, comm);
    return ++calls == failing_call && is_culprit ? -5 : 0;
}

static int32_t product(void *user, int64_t length, const double *v, double *out) {
    (void)user;
    for (int i = 0; i < length; i++) out[i] = entry(offset + i) * v[i];
    return communicate(&(double){0});
}

// The sum of entry(i) cosh(x[i] - 1), whose minimum is at ones.
static int32_t value(void *user, int64_t length, const double *at, double *total,
                     double *gradient) {
    (void)user;
    *total = 0;
    for (int i = 0; i < length; i++) {
        *total += entry(offset + i) * cosh(at[i] - 1);
        if (gradient) gradient[i] = entry(offset + i) * sinh(at[i] - 1);
    }
    return communicate(total);
}

static int32_t hessian(void *user, int64_t length, const double *at, const double *v, double *out) {
    int32_t code = product(user, length, v, out);
    for (int i = 0; i < length; i++) out[i] *= cosh(at[i] - 1);
    return code;
}

static trsolve_solver *split_solver(const char *method) {
    trsolve_solver *s = solver(context = method);
    OK(trsolve_solver_split_variables(s, offset, TOTAL, trsolve_mpi_sum, &comm));
    return s;
}

static trsolve_status interior_step(trsolve_solver *s) { return trsolve_step(s, h, n, g, 100, x); }

static trsolve_status minimize(trsolve_solver *s) {
    memset(x, 0, sizeof x);
    return trsolve_minimize(s, f, n, x);
}

static void one_ranks_failing_callback_fails_all(trsolve_solver *s,
                                                 trsolve_status (*solve)(trsolve_solver *)) {
    for (failing_call = 1; failing_call <= 5; failing_call++) {
        calls = 0;
        GIVES(solve(s), CALLBACK_FAILED, blame("returning -5"));
        CHECK(calls == failing_call);
    }
    failing_call = 0;
}

static void one_ranks_bad_argument_fails_all(trsolve_solver *s) {
    double bad[TOTAL] = {is_culprit ? NAN : 0};
    INVALID(trsolve_step(s, h, n + is_culprit, g, 1, x), blame("n is"));
    INVALID(trsolve_step(s, is_culprit ? NULL : h, n, g, 1, x), blame("h is NULL"));
    INVALID(trsolve_step(s, h, n, g, is_culprit ? -1 : 1, x), blame("radius"));
    GIVES(trsolve_step(s, h, n, bad, 1, x), NOT_FINITE, blame("g[0]"));
    INVALID(trsolve_step_again(s, n, 1, x), "no step");
    if (ranks > 1) INVALID(trsolve_step(s, h, n, g, 1 + is_culprit, x), "ranks differ");
}

// With g = -(H + I) ones and the radius of ones, the step is ones.
static void steps(const char *method) {
    trsolve_solver *s = split_solver(method);
    for (int i = 0; i < n; i++) g[i] = -entry(offset + i) - 1;
    OK(trsolve_step(s, h, n, g, sqrt(TOTAL), x));
    NEAR(result(s, "step_norm"), sqrt(TOTAL), 1e-5);
    for (int i = 0; i < n && strcmp(method, "steihaug") != 0; i++) NEAR(x[i], 1, 1e-4);
    OK(trsolve_solver_set(s, "tolerance", 1e-3));
    one_ranks_bad_argument_fails_all(s);
    one_ranks_failing_callback_fails_all(s, interior_step);
    one_rank_stops_all(s, interior_step);
    trsolve_solver_free(s);
}

// Only rank 0 holds the eigenvector, which g does not see. The multiplier is 5.
static void the_hard_case_is_found_across_ranks(void) {
    trsolve_solver *s = split_solver("auto");
    double expected = -0.5 * 5 * 100;
    lowest = -5;
    for (int i = 1; i < TOTAL; i++) expected -= 0.5 / (entry(i) + 5);
    for (int i = 0; i < n; i++) g[i] = offset + i > 0;
    OK(trsolve_step(s, h, n, g, 10, x));
    NEAR(result(s, "value"), expected, 1e-4);
    lowest = 1;
    trsolve_solver_free(s);
}

static void minimizes(const char *method, trsolve_hessian_fn hessian_or_none) {
    trsolve_solver *s = split_solver(method);
    f = from_callbacks(n, value, hessian_or_none, NULL);
    OK(minimize(s));
    for (int i = 0; i < n; i++) NEAR(x[i], 1, 1e-6);
    INVALID(trsolve_minimize(s, is_culprit ? NULL : f, n, x), blame("f is NULL"));
    OK(trsolve_solver_set(s, "tolerance", 1e-3));
    one_ranks_failing_callback_fails_all(s, minimize);
    one_rank_stops_all(s, minimize);
    trsolve_objective_free(f);
    trsolve_solver_free(s);
}

// The first half of the variables end on a bound, and ranks that hold none of those set no bounds.
static void minimizes_within_bounds(const char *method, trsolve_hessian_fn hessian_or_none) {
    trsolve_solver *s = split_solver(method);
    double upper[TOTAL];
    f = from_callbacks(n, value, hessian_or_none, NULL);
    for (int i = 0; i < n; i++) upper[i] = offset + i < TOTAL / 2 ? 0.1 * (offset + i) : INFINITY;
    if (offset < TOTAL / 2) OK(trsolve_objective_set_bounds(f, n, NULL, upper));
    OK(minimize(s));
    for (int i = 0; i < n; i++) NEAR(x[i], fmin(upper[i], 1), upper[i] < 1 ? 0 : 1e-6);
    one_ranks_failing_callback_fails_all(s, minimize);
    trsolve_objective_free(f);
    trsolve_solver_free(s);
}

// Under l1 = 2.5 the first two variables are 0, and the rest have sinh(x - 1) = -l1 / entry.
static void minimizes_under_l1(const char *method) {
    trsolve_solver *s = split_solver(method);
    f = from_callbacks(n, value, hessian, NULL);
    OK(trsolve_objective_set(f, "l1", 2.5));
    OK(minimize(s));
    for (int i = 0; i < n; i++)
        NEAR(x[i], fmax(0, 1 - asinh(2.5 / entry(offset + i))), offset + i < 2 ? 0 : 1e-6);
    one_ranks_failing_callback_fails_all(s, minimize);
    trsolve_objective_free(f);
    trsolve_solver_free(s);
}

int main(void) {
    const char *const step_methods[] = {STEP_METHODS}, *const minimizers[] = {MINIMIZERS};
    join();
    offset = share_start(rank, TOTAL), n = share_start(rank + 1, TOTAL) - offset;
    h = from_product(n, product, NULL);
    for (int k = 0; k < COUNT(step_methods); k++)
        if (strcmp(step_methods[k], "exact") != 0) steps(step_methods[k]);
    the_hard_case_is_found_across_ranks();
    for (int k = 0; k < COUNT(minimizers); k++) {
        minimizes(minimizers[k], hessian);
        minimizes(minimizers[k], NULL);
    }
    minimizes_within_bounds("tron", hessian);
    minimizes_within_bounds("tron", NULL);
    minimizes_within_bounds("lbfgs", NULL);
    minimizes_under_l1("auto");
    minimizes_under_l1("apg");
    MPI_Finalize();
    return 0;
}
