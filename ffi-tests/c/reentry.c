// Callbacks that call the library. Valgrind sees most of what could go wrong here.
#include "../problems.h"

typedef struct {
    trsolve_solver *s;
    trsolve_objective *f;
    trsolve_operator *h;
    int calls;
    double last[2];
} Host;

static int32_t stop_at_three(void *user, const trsolve_solver *s, int64_t n, const double *x) {
    Host *host = user;
    double value;
    CHECK(s == host->s && n == 2 && result(s, "iterations") == host->calls);
    rosenbrock(NULL, n, x, &value, NULL);
    CHECK(result(s, "value") == value && result(s, "tolerance") == 1e-7);
    memcpy(host->last, x, sizeof host->last);
    return host->calls++ == 3;
}

static void progress_sees_the_results_so_far_and_can_stop(void) {
    Host host = {.s = solver("tron"), .f = from_callbacks(2, rosenbrock, NULL, NULL)};
    double x[] = {-1.2, 1};
    OK(trsolve_solver_set(host.s, "tolerance", 1e-7));
    OK(trsolve_solver_set_progress(host.s, stop_at_three, &host));
    GIVES(trsolve_minimize(host.s, host.f, 2, x), INTERRUPTED, "progress");
    CHECK(x[0] == host.last[0] && x[1] == host.last[1]);
    OK(trsolve_solver_set_progress(host.s, NULL, NULL));
    OK(trsolve_minimize(host.s, host.f, 2, x));
    CHECK(host.calls == 4);
    trsolve_objective_free(host.f);
    trsolve_solver_free(host.s);
}

static int32_t meddle(void *user, int64_t n, const double *v, double *out) {
    Host *host = user;
    double d[3];
    INVALID(trsolve_solver_set(host->s, "tolerance", 1), "running");
    INVALID(trsolve_solver_set_text(host->s, "preconditioner", "none"), "running");
    INVALID(trsolve_solver_set_progress(host->s, NULL, NULL), "running");
    INVALID(trsolve_solver_set_preconditioner(host->s, NULL), "running");
    INVALID(trsolve_step(host->s, host->h, 3, v, 1, d), "running");
    INVALID(trsolve_step_again(host->s, 3, 1, d), "running");
    CHECK(result(host->s, "max_seconds") == INFINITY);
    OK(trsolve_mscg(3, ramp, NULL, ramp_gradient(), 3, 1e-8, d));
    host->calls++;
    return ramp(NULL, n, v, out);
}

static void a_running_solver_answers_only_get(void) {
    Host host = {.s = solver("lanczos")};
    double d[3];
    host.h = from_product(3, meddle, &host);
    OK(trsolve_step(host.s, host.h, 3, ramp_gradient(), 3, d));
    NEAR(d[0], 1, 1e-5);
    CHECK(host.calls > 0 && result(host.s, "products") == host.calls);
    trsolve_operator_free(host.h);
    trsolve_solver_free(host.s);
}

static int32_t free_all(void *user, const trsolve_solver *s, int64_t n, const double *x) {
    (void)n, (void)x;
    Host *host = user;
    trsolve_solver_free(host->s);
    trsolve_objective_free(host->f);
    trsolve_operator_free(host->h);
    *host = (Host){.calls = host->calls + 1};
    return result(s, "iterations") < 0;
}

static void a_callback_may_free_every_handle(void) {
    double x[] = {-1.2, 1}, d[3];
    Host host = {.s = solver("tron"), .f = from_callbacks(2, rosenbrock, NULL, NULL)};
    OK(trsolve_solver_set_progress(host.s, free_all, &host));
    OK(trsolve_minimize(host.s, host.f, 2, x));
    NEAR(x[0], 1, 1e-4);
    CHECK(host.calls > 1);

    host = (Host){.s = solver("mscg"), .h = from_product(3, ramp, NULL)};
    OK(trsolve_solver_set_progress(host.s, free_all, &host));
    OK(trsolve_step(host.s, host.h, 3, ramp_gradient(), 3, d));
    NEAR(d[0], 1, 1e-4);
    CHECK(host.calls > 1);
}

static int32_t change_c(void *user, const trsolve_solver *s, int64_t n, const double *x) {
    (void)s, (void)n, (void)x;
    return trsolve_objective_set(user, "c", 100);
}

// The minimum of w^2 / 2 + c (w - 3)^2 is at 6 c / (1 + 2 c).
static void a_solve_keeps_the_objective_that_it_began_with(void) {
    trsolve_matrix *x = dense(1, 1, (double[]){1});
    trsolve_solver *s = solver("tron");
    trsolve_objective *f;
    double w = 0;
    OK(trsolve_objective_from_data(x, 1, (double[]){3}, NULL, "squared", &f));
    OK(trsolve_solver_set_progress(s, change_c, f));
    OK(trsolve_minimize(s, f, 1, &w));
    NEAR(w, 2, 1e-3);
    OK(trsolve_minimize(s, f, 1, &w));
    NEAR(w, 600.0 / 201, 1e-3);
    trsolve_objective_free(f);
    trsolve_solver_free(s);
    trsolve_matrix_free(x);
}

int main(void) {
    progress_sees_the_results_so_far_and_can_stop();
    a_running_solver_answers_only_get();
    a_callback_may_free_every_handle();
    a_solve_keeps_the_objective_that_it_began_with();
    return 0;
}
