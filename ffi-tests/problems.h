// Problems with known answers, and short ways to build handles.
#ifndef PROBLEMS_H
#define PROBLEMS_H

#include "check.h"

#define STEP_METHODS "auto", "mscg", "steihaug", "lanczos", "subspace", "pg", "apg", "exact"
#define MINIMIZERS "auto", "tron", "newton", "cgso", "ncg", "lbfgs"

static inline trsolve_solver *solver(const char *method) {
    trsolve_solver *s;
    OK(trsolve_solver_new(method, &s));
    return s;
}

static inline double result(const trsolve_solver *s, const char *key) {
    double value;
    OK(trsolve_solver_get(s, key, &value));
    return value;
}

static inline double *zeros(int64_t n) {
    double *array = (double *)calloc(n + 1, sizeof *array);
    CHECK(array != NULL);
    return array;
}

static inline trsolve_matrix *dense(int64_t rows, int64_t columns, const double *value) {
    trsolve_matrix *m;
    OK(trsolve_matrix_dense(rows, columns, value, 0, &m));
    return m;
}

// H = diag(1, 2, ..., n). With g = (-2, -6, -8) the step is (1, 2, 2) at radius 3, with multiplier
// 1, and (2, 3, 8/3) in the interior.
static inline int32_t ramp(void *user, int64_t n, const double *v, double *out) {
    (void)user;
    for (int64_t i = 0; i < n; i++) out[i] = (double)(i + 1) * v[i];
    return 0;
}

static inline const double *ramp_gradient(void) {
    static const double g[] = {-2, -6, -8};
    return g;
}

static inline trsolve_operator *from_product(int64_t n, trsolve_product_fn product, void *user) {
    trsolve_operator *h;
    OK(trsolve_operator_from_fn(n, product, user, &h));
    return h;
}

// The minimum is at (1, 1).
static inline int32_t rosenbrock(void *user, int64_t n, const double *x, double *f, double *g) {
    (void)user, (void)n;
    double a = 10 * (x[1] - x[0] * x[0]), b = 1 - x[0];
    *f = a * a + b * b;
    if (g) g[0] = -40 * a * x[0] - 2 * b, g[1] = 20 * a;
    return 0;
}

static inline int32_t rosenbrock_hessian(void *user, int64_t n, const double *x, const double *v,
                                         double *out) {
    (void)user, (void)n;
    double cross = -400 * x[0], first = 2 - 400 * x[1] - 3 * cross * x[0];
    out[0] = first * v[0] + cross * v[1], out[1] = cross * v[0] + 200 * v[1];
    return 0;
}

static inline trsolve_objective *from_callbacks(int64_t n, trsolve_value_fn value,
                                                trsolve_hessian_fn hessian, void *user) {
    trsolve_objective *f;
    OK(trsolve_objective_from_fn(n, value, hessian, user, &f));
    return f;
}

static inline uint32_t next_random(uint32_t *state) {
    *state = *state * 1664525u + 1013904223u;
    return *state >> 8;
}

// Rows `first` up to `end` of an endless table of sparse rows, with noisy labels 1 and -1 in y.
static inline trsolve_matrix *random_rows(int first, int end, int columns, double *y) {
    enum { WIDTH = 20 };
    int rows = end - first, nnz = rows * WIDTH;
    int32_t *start = (int32_t *)zeros(rows), *index = (int32_t *)zeros(nnz);
    double *value = zeros(nnz);
    for (int i = 0; i < rows; i++) {
        uint32_t state = 2654435761u * (uint32_t)(first + i + 1);
        double score = next_random(&state) % 100 / 25.0 - 2;
        start[i + 1] = start[i] + WIDTH;
        for (int k = start[i]; k < start[i + 1]; k++) {
            index[k] = (int32_t)(next_random(&state) % columns);
            value[k] = next_random(&state) % 1000 / 1000.0;
            score += index[k] % 2 ? value[k] : -value[k];
        }
        y[i] = score > 0 ? 1 : -1;
    }
    trsolve_matrix *x;
    OK(trsolve_matrix_csr(rows, columns, nnz, start, index, value, 0, &x));
    free(start), free(index), free(value);
    return x;
}

static inline trsolve_objective *random_objective(int first, int end, int columns) {
    double *y = zeros(end - first);
    trsolve_matrix *x = random_rows(first, end, columns, y);
    trsolve_objective *f;
    OK(trsolve_objective_from_data(x, end - first, y, NULL, "logistic", &f));
    trsolve_matrix_free(x);
    free(y);
    return f;
}

static inline void write_file(const char *path, const char *text) {
    FILE *file = fopen(path, "wb");
    CHECK(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

#endif
