// A thread's first product of dense matrices takes a large buffer, so each job that has one runs in
// a new process, under a rising limit on the address space. It must say OUT_OF_MEMORY until it has
// enough.
#include <malloc.h>

#include "process.h"

enum { N = 400, ROWS = 3 * N, SIDE = 50, REACH = 3, CELLS = SIDE * SIDE };

static double *entries, *y, *x, *lower;
static trsolve_matrix *tall, *wide, *symmetric, *grid;
static int64_t *start, *columns;
static double *laplacian;

static trsolve_status step_on(const trsolve_matrix *matrix, int64_t n) {
    trsolve_solver *s = solver("exact");
    trsolve_operator *h;
    trsolve_status status = trsolve_operator_from_matrix(matrix, &h);
    if (status == TRSOLVE_OK) status = trsolve_step(s, h, n, y, 1, x);
    trsolve_operator_free(h);
    trsolve_solver_free(s);
    return status;
}

static trsolve_status dense_step(void) { return step_on(symmetric, N); }

static trsolve_status sparse_step(void) { return step_on(grid, CELLS); }

static trsolve_status validate(const char *loss, const trsolve_matrix *rows, int64_t count) {
    trsolve_solver *s = solver("auto");
    trsolve_trainer *t;
    double score;
    OK(trsolve_trainer_new(loss, &t));
    trsolve_status status = trsolve_cross_validate(s, t, rows, count, y, NULL, 2, NULL, &score);
    trsolve_trainer_free(t);
    trsolve_solver_free(s);
    return status;
}

static trsolve_status tall_ridge(void) { return validate("squared", tall, ROWS); }

static trsolve_status wide_ridge(void) { return validate("squared", wide, N / 4); }

static trsolve_status logistic_classes(void) { return validate("logistic", tall, ROWS); }

static trsolve_status softmax_classes(void) { return validate("multinomial", tall, ROWS); }

// The Laplacian times x, less y.
static int32_t residuals(void *user, int64_t n, const double *at, int64_t m, double *r) {
    (void)user, (void)n;
    for (int64_t i = 0; i < m; i++) {
        r[i] = -y[i];
        for (int64_t k = start[i]; k < start[i + 1]; k++) r[i] += laplacian[k] * at[columns[k]];
    }
    return 0;
}

// Minimises f if its set-up went well, and frees f.
static trsolve_status solve(trsolve_status status, trsolve_objective *f, int64_t n,
                            int covariance) {
    trsolve_solver *s = solver("auto");
    OK(trsolve_solver_set(s, "covariance", covariance));
    memset(x, 0, n * sizeof *x);
    if (status == TRSOLVE_OK) status = trsolve_minimize(s, f, n, x);
    trsolve_objective_free(f);
    trsolve_solver_free(s);
    return status;
}

static trsolve_status on_grid(int equations) {
    trsolve_objective *f;
    OK(trsolve_objective_from_residuals(CELLS, CELLS, residuals, NULL, &f));
    OK(trsolve_objective_set(f, "equations", equations));
    return solve(trsolve_objective_set_jacobian_pattern(f, start[CELLS], start, columns, 0), f,
                 CELLS, !equations);
}

static trsolve_status sparse_root(void) { return on_grid(1); }

static trsolve_status sparse_errors(void) { return on_grid(0); }

static trsolve_status constrained_ridge(void) {
    trsolve_objective *f;
    trsolve_status status = trsolve_objective_from_data(symmetric, N, y, NULL, "squared", &f);
    if (status == TRSOLVE_OK)
        status = trsolve_objective_add_linear_constraints(f, wide, N / 4, lower, lower);
    return solve(status, f, N, 0);
}

static trsolve_status (*job)(void);

// The second round finds the buffer made, and so runs out in what comes after it.
static void fails_cleanly_until_it_fits(void) {
    int refusals = 0;
    for (int round = 0; round < 2; round++)
        for (long room = 1 << 20;; room += 1 << 19, refusals++) {
            trsolve_status status = with_room(room, job);
            if (status == TRSOLVE_OK) break;
            GIVES(status, OUT_OF_MEMORY, "memory");
            CHECK(room < 1L << 28);
        }
    CHECK(refusals > 0);
}

// Each cell is tied to those within REACH, so that the factors have dense blocks.
static void make_grid(void) {
    start = (int64_t *)zeros(CELLS + 1), columns = (int64_t *)zeros(25 * CELLS);
    laplacian = zeros(25 * CELLS);
    for (int i = 0, k = 0; i < CELLS; start[++i] = k)
        for (int j = i - REACH * SIDE; j <= i + REACH * SIDE; j++) {
            int distance = abs(i / SIDE - j / SIDE) + abs(i % SIDE - j % SIDE);
            if (j >= 0 && j < CELLS && distance <= REACH)
                columns[k] = j, laplacian[k++] = i == j ? 25 : -1;
        }
    OK(trsolve_matrix_csr64(CELLS, CELLS, start[CELLS], start, columns, laplacian, 0, &grid));
}

#define RUN(name) (context = #name, job = name, in_child(fails_cleanly_until_it_fits))

int main(void) {
    mallopt(M_MMAP_THRESHOLD, 1 << 17);  // So that what is freed stops counting at once.
    OK(trsolve_set_threads(1));
    entries = zeros(ROWS * N), y = zeros(CELLS), x = zeros(CELLS), lower = zeros(N);
    for (int i = 0; i < CELLS; i++) y[i] = i % 3;
    for (int i = 0; i < ROWS; i++)
        for (int j = 0; j < N; j++) entries[i * N + j] = sin((i + 1) * (j + 1));
    OK(trsolve_matrix_dense(N, N, entries, 0, &symmetric));
    OK(trsolve_matrix_dense(N / 4, N, entries, 0, &wide));
    OK(trsolve_matrix_dense(ROWS, N / 4, entries, 0, &tall));
    make_grid();

    RUN(dense_step);
    RUN(sparse_step);
    RUN(tall_ridge);
    RUN(wide_ridge);
    RUN(logistic_classes);
    RUN(softmax_classes);
    RUN(sparse_root);
    RUN(sparse_errors);
    RUN(constrained_ridge);
    return 0;
}
