// Each job runs under a rising limit on the address space, so that each of its large allocations
// is in turn the one that fails. It must say OUT_OF_MEMORY until it has enough.
#include <malloc.h>

#include "process.h"

enum { N = 1 << 18, VECTOR = N * sizeof(double) };

static const char *method;
static double *y, *out;
static int32_t *counting;
static int64_t *wide_counting;
static trsolve_matrix *diagonal;

static trsolve_status build_operator(void) {
    trsolve_matrix *m;
    trsolve_operator *h = NULL;
    trsolve_status status =
        trsolve_matrix_csr(N, N, N, counting, counting, y, TRSOLVE_BY_COLUMN, &m);
    if (status == TRSOLVE_OK) status = trsolve_operator_from_matrix(m, &h);
    trsolve_operator_free(h);
    trsolve_matrix_free(m);
    return status;
}

static trsolve_status step(void) {
    trsolve_solver *s = solver(method);
    trsolve_operator *h;
    trsolve_status status = trsolve_operator_from_gram(diagonal, N, NULL, 1, &h);
    if (status == TRSOLVE_OK) status = trsolve_step(s, h, N, y, 1, out);
    trsolve_operator_free(h);
    trsolve_solver_free(s);
    return status;
}

static trsolve_status train_and_predict(void) {
    trsolve_solver *s = solver(method);
    trsolve_trainer *t;
    trsolve_model *m;
    OK(trsolve_trainer_new("squared_hinge", &t));
    trsolve_status status = trsolve_train(s, t, diagonal, N, y, NULL, &m);
    if (status == TRSOLVE_OK) status = trsolve_model_predict(m, diagonal, N, out);
    trsolve_model_free(m);
    trsolve_trainer_free(t);
    trsolve_solver_free(s);
    return status;
}

static trsolve_status build_singles(void) {
    trsolve_matrix *m;
    trsolve_status status = trsolve_matrix_dense_f32(N / 4, 8, (float *)y, TRSOLVE_BY_COLUMN, &m);
    trsolve_matrix_free(m);
    return status;
}

// Each function below is |x - y|^2 / 2, or one of its derivatives.
static int32_t residuals(void *user, int64_t n, const double *x, int64_t m, double *r) {
    (void)user, (void)m;
    for (int64_t i = 0; i < n; i++) r[i] = x[i] - y[i];
    return 0;
}

static int32_t distance(void *user, int64_t n, const double *x, double *f, double *gradient) {
    *f = 0;
    for (int64_t i = 0; i < n; i++) *f += (x[i] - y[i]) * (x[i] - y[i]) / 2;
    return gradient ? residuals(user, n, x, n, gradient) : 0;
}

static int32_t ones(void *user, int64_t n, const double *x, int64_t nnz, double *value) {
    (void)user, (void)n, (void)x;
    for (int64_t k = 0; k < nnz; k++) value[k] = 1;
    return 0;
}

static int32_t same(void *user, int64_t n, const double *x, int64_t m, int32_t transpose,
                    const double *v, double *product) {
    (void)user, (void)x, (void)m, (void)transpose;
    memcpy(product, v, n * sizeof *v);
    return 0;
}

// Minimises f if its set-up went well, reads the gradient back, and frees f.
static trsolve_status solve(trsolve_status status, trsolve_objective *f) {
    trsolve_solver *s = solver(method);
    memset(out, 0, VECTOR);
    if (status == TRSOLVE_OK) status = trsolve_minimize(s, f, N, out);
    if (status == TRSOLVE_OK) status = trsolve_solver_get_vector(s, "gradient", N, out);
    trsolve_objective_free(f);
    trsolve_solver_free(s);
    return status;
}

static trsolve_status within_bounds(void) {
    trsolve_objective *f = from_callbacks(N, distance, NULL, NULL);
    memset(out, 0, VECTOR);
    trsolve_status status = trsolve_objective_set_bounds(f, N, out, NULL);
    if (status == TRSOLVE_OK)
        status =
            trsolve_objective_set_hessian_matrix(f, N, wide_counting, wide_counting, 0, ones, NULL);
    return solve(status, f);
}

static trsolve_status fit_by_matrix(void) {
    trsolve_objective *f;
    OK(trsolve_objective_from_residuals(N, N, residuals, NULL, &f));
    return solve(
        trsolve_objective_set_jacobian_matrix(f, N, wide_counting, wide_counting, 0, ones, NULL),
        f);
}

static trsolve_status fit_by_products(void) {
    trsolve_objective *f;
    OK(trsolve_objective_from_residuals(N, N, residuals, NULL, &f));
    return solve(trsolve_objective_set_jacobian_product(f, same, NULL), f);
}

static trsolve_status under_groups(void) {
    trsolve_objective *f;
    trsolve_status status = trsolve_objective_from_data(diagonal, N, y, NULL, "squared", &f);
    if (status == TRSOLVE_OK) status = trsolve_objective_set(f, "l1", 0.5);
    if (status == TRSOLVE_OK)
        status = trsolve_objective_set_groups(f, N, wide_counting, N, wide_counting, NULL);
    return solve(status, f);
}

static trsolve_status along_path(void) {
    trsolve_solver *s = solver("auto");
    trsolve_trainer *t;
    trsolve_path *p = NULL;
    trsolve_model *m = NULL;
    OK(trsolve_trainer_new(method, &t));
    trsolve_status status = trsolve_trainer_set_groups(t, N, wide_counting, N, wide_counting, NULL);
    if (status == TRSOLVE_OK)
        status =
            trsolve_train_path(s, t, diagonal, N, y, NULL, "l1", 2, (double[]){1, 0.25}, 2, &p);
    if (status == TRSOLVE_OK) status = trsolve_path_model(p, 1, &m);
    trsolve_model_free(m);
    trsolve_path_free(p);
    trsolve_trainer_free(t);
    trsolve_solver_free(s);
    return status;
}

// It takes every other job, to halve the time.
static pid_t child;

static void fails_cleanly_until_it_fits(trsolve_status (*job)(void), const char *name) {
    static int jobs;
    if (jobs++ % 2 != (child == 0)) return;
    context = method = name;
    for (long room = VECTOR / 2;; room += VECTOR) {
        trsolve_status status = with_room(room, job);
        if (status == TRSOLVE_OK && room > VECTOR) return;
        GIVES(status, OUT_OF_MEMORY, "memory");
        CHECK(room < 200L * VECTOR);
    }
}

int main(void) {
    const char *const steps[] = {STEP_METHODS};
    const char *const minimizers[] = {MINIMIZERS, "common_directions", "dual"};
    const char *const proximal[] = {"coordinate", "newton", "pg", "apg"};
    mallopt(M_MMAP_THRESHOLD, 1 << 17);  // So that what is freed stops counting at once.
    OK(trsolve_set_threads(1));
    y = zeros(N), out = zeros(N), counting = (int32_t *)zeros(N),
    wide_counting = (int64_t *)zeros(N);
    for (int i = 0; i <= N; i++) y[i] = i % 2 ? 1 : -1, wide_counting[i] = counting[i] = i;
    OK(trsolve_matrix_csr(N, N, N, counting, counting, y, 0, &diagonal));

    CHECK((child = fork()) >= 0);
    fails_cleanly_until_it_fits(build_operator, "matrix");
    for (int k = 0; k < COUNT(steps); k++)
        if (strcmp(steps[k], "exact") != 0) fails_cleanly_until_it_fits(step, steps[k]);
    for (int k = 0; k < COUNT(minimizers); k++)
        fails_cleanly_until_it_fits(train_and_predict, minimizers[k]);
    fails_cleanly_until_it_fits(build_singles, "singles");
    fails_cleanly_until_it_fits(within_bounds, "tron");
    fails_cleanly_until_it_fits(within_bounds, "lbfgs");
    fails_cleanly_until_it_fits(fit_by_matrix, "auto");
    fails_cleanly_until_it_fits(fit_by_products, "auto");
    for (int k = 0; k < COUNT(proximal); k++)
        fails_cleanly_until_it_fits(under_groups, proximal[k]);
    fails_cleanly_until_it_fits(along_path, "squared");
    fails_cleanly_until_it_fits(along_path, "multinomial");
    int status;
    CHECK(child == 0 || (waitpid(child, &status, 0) == child && status == 0));
    return 0;
}
