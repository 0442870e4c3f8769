// L1, groups and paths.
#include "../problems.h"

static const double identity[4][4] = {{1}, {0, 1}, {0, 0, 1}, {0, 0, 0, 1}}, y[] = {3, 4, 0.5, 0};
static const int64_t start[] = {0, 2, 4}, members[] = {0, 1, 2, 3};

static int32_t half_distance(void *user, int64_t n, const double *x, double *f, double *g) {
    (void)user;
    *f = 0;
    for (int i = 0; i < n; i++) {
        *f += 0.5 * (x[i] - y[i]) * (x[i] - y[i]);
        if (g) g[i] = x[i] - y[i];
    }
    return 0;
}

static void has_minimum(const trsolve_objective *f, double first, double second) {
    trsolve_solver *s = solver("auto");
    double x[] = {1, 1, 1, 1};
    OK(trsolve_minimize(s, f, 4, x));
    NEAR(x[0], first, 1e-7);
    NEAR(x[1], second, 1e-7);
    CHECK(x[2] == 0 && x[3] == 0);
    trsolve_solver_free(s);
}

static void callbacks_take_each_penalty(void) {
    trsolve_objective *f = from_callbacks(4, half_distance, NULL, NULL);
    OK(trsolve_objective_set(f, "l1", 1));
    OK(trsolve_objective_set_groups(f, 2, start, 4, members, NULL));
    has_minimum(f, 2.4, 3.2);
    INVALID(trsolve_objective_set_groups(f, 2, start, 3, members, NULL), "starts");
    INVALID(trsolve_objective_set_groups(f, 1, start, 2, (int64_t[]){0, 4}, NULL), "index 4");
    INVALID(trsolve_objective_set(f, "l1", -1), "l1 is -1");
    has_minimum(f, 2.4, 3.2);
    OK(trsolve_objective_set_groups(f, 0, NULL, 0, NULL, NULL));
    has_minimum(f, 2, 3);
    OK(trsolve_objective_set(f, "l1_bound", 2));
    has_minimum(f, 0.5, 1.5);
    trsolve_objective_free(f);
}

// The first group has the norm 5 and the weight 2, so it leaves zero at l1 = 2.5.
static void a_path_shrinks_a_group_along_its_ray(void) {
    trsolve_matrix *x = dense(4, 4, &identity[0][0]);
    trsolve_solver *s = solver("auto");
    trsolve_trainer *t;
    trsolve_path *p;
    trsolve_model *m;
    double l1[3], score[3], w[4], best;
    OK(trsolve_trainer_new("squared", &t));
    OK(trsolve_trainer_set(t, "c", 0.5));
    OK(trsolve_trainer_set(t, "l2", 0));
    OK(trsolve_trainer_set_groups(t, 2, start, 4, members, (double[]){2, 1}));
    OK(trsolve_train_path(s, t, x, 4, y, NULL, "l1", 3, NULL, 0, &p));
    OK(trsolve_path_curve(p, 3, l1, score, NULL));
    OK(trsolve_path_get(p, "best", &best));
    CHECK(best == -1 && isnan(score[0]));
    for (int k = 0; k < 3; k++) {
        NEAR(l1[k], 2.5 * pow(0.01, k), 1e-7);
        OK(trsolve_path_model(p, k, &m));
        OK(trsolve_model_weights(m, 0, 4, w, NULL));
        NEAR(w[1], 4 * (1 - l1[k] / 2.5), 1e-4);
        trsolve_model_free(m);
    }
    INVALID(trsolve_path_model(p, 3, &m), "point is 3");
    INVALID(trsolve_path_curve(p, 2, l1, NULL, NULL), "points is 2");
    trsolve_path_free(p);
    INVALID(trsolve_train_path(s, t, x, 4, y, NULL, "l2", 3, NULL, 0, &p), "l1, c");
    INVALID(trsolve_train_path(s, t, x, 4, y, NULL, "l1", 1, (double[]){NAN}, 0, &p), "grid[0]");
    trsolve_trainer_free(t);
    trsolve_solver_free(s);
    trsolve_matrix_free(x);
}

int main(void) {
    callbacks_take_each_penalty();
    a_path_shrinks_a_group_along_its_ray();
    return 0;
}
