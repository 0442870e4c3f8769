// Each rank holds some rows. The serial solve of all rows is the reference.
#include "ranks.h"

enum { ROWS = 400, N = 31 };
static trsolve_objective *whole, *share;
static double w[N];

static trsolve_status minimize_share(trsolve_solver *s) {
    memset(w, 0, sizeof w);
    return trsolve_minimize(s, share, N, w);
}

static void the_minimum_is_the_serial_one(trsolve_solver *s) {
    double expected[N] = {0};
    OK(trsolve_minimize(s, whole, N, expected));
    OK(minimize_share(s));
    for (int j = 0; j < N; j++) {
        NEAR(w[j], expected[j], 1e-4);
        CHECK(is_same_everywhere(w[j]));
    }
}

static void one_ranks_bad_argument_fails_all(trsolve_solver *s) {
    double start[N] = {is_culprit ? NAN : 0};
    memset(w, 0, sizeof w);
    INVALID(trsolve_minimize(s, share, N + is_culprit, w), blame("n is"));
    INVALID(trsolve_minimize(s, share, N, is_culprit ? NULL : w), blame("x is NULL"));
    INVALID(trsolve_minimize(is_culprit ? NULL : s, share, N, w), blame("s is NULL"));
    GIVES(trsolve_minimize(s, share, N, start), NOT_FINITE, blame("x[0]"));
    start[0] = is_culprit;
    if (ranks > 1) INVALID(trsolve_minimize(s, share, N, start), "ranks differ");
}

static void values_products_and_steps_are_the_serial_ones(void) {
    trsolve_objective *f[] = {whole, share};
    trsolve_operator *h[2];
    trsolve_solver *s = solver("auto");
    double x[N] = {0.5, -1}, value[2], g[2][N], product[2][N], d[2][N];
    for (int k = 0; k < 2; k++) {
        OK(trsolve_objective_evaluate(f[k], N, x, &value[k], g[k]));
        OK(trsolve_operator_from_hessian(f[k], N, x, &h[k]));
        OK(trsolve_operator_apply(h[k], N, x, product[k]));
        OK(trsolve_step(s, h[k], N, g[k], 1, d[k]));
        OK(trsolve_step_again(s, N, 0.5, d[k]));
    }
    NEAR(value[1], value[0], 1e-9);
    for (int j = 0; j < N; j++) {
        NEAR(g[1][j], g[0][j], 1e-9);
        NEAR(product[1][j], product[0][j], 1e-9);
        NEAR(d[1][j], d[0][j], 1e-5);
    }
    INVALID(trsolve_step_again(s, N - is_culprit, 1, d[1]), blame("n is"));
    INVALID(trsolve_step(s, h[1], N, g[1], 1, is_culprit ? g[1] : d[1]), blame("overlap"));
    INVALID(trsolve_step(is_culprit ? NULL : s, h[1], N, g[1], 1, d[1]), blame("s is NULL"));
    INVALID(trsolve_operator_apply(h[1], N, x, is_culprit ? NULL : d[1]), blame("out is NULL"));
    INVALID(trsolve_objective_evaluate(share, N - is_culprit, x, value, NULL), blame("n is"));
    trsolve_operator_free(h[0]);
    trsolve_operator_free(h[1]);
    trsolve_solver_free(s);
}

// Rank 0 holds seven positive rows and the last rank three negative ones, all without features.
static void a_rank_may_hold_one_class_or_nothing(void) {
    const double y[] = {1, 1, 1, 1, 1, 1, 1, -1, -1, -1};
    int first = rank == 0 ? 0 : 7, rows = (rank == ranks - 1 ? 10 : 7) - first;
    trsolve_matrix *x = dense(rows, 0, NULL);
    trsolve_solver *s = solver("auto");
    trsolve_objective *f;
    double b = 0;
    OK(trsolve_objective_from_data(x, rows, y + first, NULL, "logistic", &f));
    OK(trsolve_objective_set(f, "intercept", 1));
    OK(trsolve_objective_split_rows(f, trsolve_mpi_sum, &comm));
    OK(trsolve_minimize(s, f, 1, &b));
    NEAR(b, log(7.0 / 3), 1e-3);
    trsolve_objective_free(f);
    trsolve_solver_free(s);
    trsolve_matrix_free(x);
}

// The logistic minimum is that of the same rows with the days 0 to 5 in place of their timestamps,
// and no penalty. The hinge's is 8/3, at z = (2 day - 5) / 3.
static void raw_timestamps_are_fitted(const char *loss, double minimum) {
    const double y[] = {-1, -1, 1, -1, 1, 1};
    double time[6], point[2] = {0}, value, gap;
    for (int i = 0; i < 6; i++) time[i] = 1.7e9 + 86400 * i;
    int first = share_start(rank, 6), rows = share_start(rank + 1, 6) - first;
    trsolve_matrix *x = dense(rows, 1, time + first);
    trsolve_solver *s = solver("auto");
    trsolve_objective *f;
    OK(trsolve_objective_from_data(x, rows, y + first, NULL, context = loss, &f));
    OK(trsolve_objective_set(f, "intercept", 1));
    OK(trsolve_objective_split_rows(f, trsolve_mpi_sum, &comm));
    OK(trsolve_minimize(s, f, 2, point));
    OK(trsolve_solver_get(s, "value", &value));
    OK(trsolve_solver_get(s, "gap", &gap));
    NEAR(value, minimum, 3e-5);
    NEAR(gap, 0, 3e-5);
    trsolve_objective_free(f);
    trsolve_solver_free(s);
    trsolve_matrix_free(x);
}

int main(void) {
    const char *const methods[] = {MINIMIZERS, "common_directions"};
    join();
    whole = random_objective(0, ROWS, N);
    share = random_objective(share_start(rank, ROWS), share_start(rank + 1, ROWS), N);
    OK(trsolve_objective_split_rows(share, trsolve_mpi_sum, &comm));
    values_products_and_steps_are_the_serial_ones();
    a_rank_may_hold_one_class_or_nothing();
    raw_timestamps_are_fitted("logistic", 2.4779868);
    raw_timestamps_are_fitted("hinge", 8.0 / 3);
    for (int k = 0; k < COUNT(methods); k++) {
        trsolve_solver *s = solver(context = methods[k]);
        OK(trsolve_solver_set(s, "tolerance", 1e-7));
        the_minimum_is_the_serial_one(s);
        one_ranks_bad_argument_fails_all(s);
        OK(trsolve_solver_set(s, "tolerance", 1e-4));
        one_rank_stops_all(s, minimize_share);
        trsolve_solver_free(s);
    }
    trsolve_solver *refuses = solver(context = "dual");
    INVALID(minimize_share(refuses), "dual");
    const double lower[N] = {0};
    OK(trsolve_objective_set_bounds(whole, N, lower, NULL));
    OK(trsolve_objective_set_bounds(share, N, lower, NULL));
    trsolve_solver *bounded = solver(context = "auto");
    OK(trsolve_solver_set(bounded, "tolerance", 1e-7));
    the_minimum_is_the_serial_one(bounded);

    const char *const proximal[] = {"auto", "apg", "admm"};
    OK(trsolve_objective_set(whole, "l1", 3));
    OK(trsolve_objective_set(share, "l1", 3));
    for (int k = 0; k < COUNT(proximal); k++) {
        trsolve_solver *s = solver(context = proximal[k]);
        OK(trsolve_solver_set(s, "tolerance", 1e-7));
        the_minimum_is_the_serial_one(s);
        one_rank_stops_all(s, minimize_share);
        trsolve_solver_free(s);
    }
    MPI_Finalize();
    return 0;
}
