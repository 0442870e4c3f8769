// Three problems from C, whose answers every binding must repeat. Usage: answers FILE
//
//   step      H is tridiagonal, with i - 5 on its diagonal and -1 beside it; g[i] = 1/i; radius 2
//   minimum   of sum(x[i]^4 / 4 - i x[i]) + sum(x)^2 / 2, from ones, by tron with Hessian products
//   model     logistic regression on FILE, with c = 2 and an intercept
//
// i counts from 1 to 12. The tolerances are the defaults, so that solves which took different
// paths would not agree.

#include <stdio.h>
#include <stdlib.h>

#include <trsolve.h>

enum { N = 12, ROWS = 12, COLUMNS = 4, CLASSES = 3 };

static void check(trsolve_status status) {
    if (status == TRSOLVE_OK) return;
    fprintf(stderr, "%s\n", trsolve_last_error());
    exit(1);
}

static void show(const char *name, int count, const double *values) {
    for (int i = 0; i < count; i++) printf("%s %.17g\n", name, values[i]);
}

static double sum(const double *x) {
    double total = 0;
    for (int i = 0; i < N; i++) total += x[i];
    return total;
}

static int32_t value(void *user, int64_t n, const double *x, double *f, double *gradient) {
    (void)user;
    *f = sum(x) * sum(x) / 2;
    for (int i = 0; i < n; i++) {
        *f += x[i] * x[i] * x[i] * x[i] / 4 - (i + 1) * x[i];
        if (gradient) gradient[i] = x[i] * x[i] * x[i] - (i + 1) + sum(x);
    }
    return 0;
}

static int32_t hessian(void *user, int64_t n, const double *x, const double *v, double *out) {
    (void)user;
    for (int i = 0; i < n; i++) out[i] = 3 * x[i] * x[i] * v[i] + sum(v);
    return 0;
}

static void step(trsolve_solver *solver) {
    double entries[N * N] = {0}, g[N], d[N];
    for (int i = 0; i < N; i++) {
        entries[i * N + i] = i - 4;
        if (i > 0) entries[i * N + i - 1] = entries[(i - 1) * N + i] = -1;
        g[i] = 1.0 / (i + 1);
    }
    trsolve_matrix *matrix;
    trsolve_operator *h;
    check(trsolve_matrix_dense(N, N, entries, 0, &matrix));
    check(trsolve_operator_from_matrix(matrix, &h));
    check(trsolve_step(solver, h, N, g, 2, d));
    show("step", N, d);
    trsolve_operator_free(h);
    trsolve_matrix_free(matrix);
}

static void minimum(void) {
    double x[N];
    for (int i = 0; i < N; i++) x[i] = 1;
    check(trsolve_tron(N, value, hessian, NULL, 1e-8, x));
    show("minimum", N, x);
}

static void model(trsolve_solver *solver, const char *path) {
    trsolve_dataset *data;
    trsolve_matrix *x;
    trsolve_trainer *trainer;
    trsolve_model *fitted;
    double y[ROWS], w[COLUMNS + 1], labels[ROWS], probabilities[ROWS * CLASSES];
    check(trsolve_dataset_read(path, &data));
    check(trsolve_dataset_matrix(data, 0, &x));
    check(trsolve_dataset_labels(data, ROWS, y));
    check(trsolve_trainer_new("logistic", &trainer));
    check(trsolve_trainer_set(trainer, "c", 2));
    check(trsolve_trainer_set(trainer, "intercept", 1));
    check(trsolve_train(solver, trainer, x, ROWS, y, NULL, &fitted));
    for (int k = 0; k < CLASSES; k++) {
        check(trsolve_model_weights(fitted, k, COLUMNS, w, &w[COLUMNS]));
        show("weight", COLUMNS + 1, w);
    }
    check(trsolve_model_predict(fitted, x, ROWS, labels));
    check(trsolve_model_probabilities(fitted, x, ROWS, CLASSES, probabilities));
    show("label", ROWS, labels);
    show("probability", ROWS * CLASSES, probabilities);
    trsolve_model_free(fitted);
    trsolve_trainer_free(trainer);
    trsolve_matrix_free(x);
    trsolve_dataset_free(data);
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    trsolve_solver *solver;
    check(trsolve_solver_new("auto", &solver));
    step(solver);
    minimum();
    model(solver, argv[1]);
    trsolve_solver_free(solver);
    return 0;
}
