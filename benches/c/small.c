// Repeats a step of 10 variables on one solver, and prints the seconds, products and allocations
// of a step, and the threads of the process. Counting allocations needs glibc.
#define _POSIX_C_SOURCE 200809L
#include <errno.h>
#include <glob.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <trsolve.h>

enum { N = 10, STEPS = 1000, ROUNDS = 10 };

static long allocations;

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *old, size_t size);
void *__libc_memalign(size_t alignment, size_t size);

void *malloc(size_t size) { return allocations++, __libc_malloc(size); }
void *calloc(size_t count, size_t size) { return allocations++, __libc_calloc(count, size); }
void *realloc(void *old, size_t size) { return allocations++, __libc_realloc(old, size); }
int posix_memalign(void **out, size_t alignment, size_t size) {
    allocations++;
    *out = __libc_memalign(alignment, size);
    return *out ? 0 : ENOMEM;
}

static void check(trsolve_status status) {
    if (status == TRSOLVE_OK) return;
    fprintf(stderr, "%s: %s\n", trsolve_status_name(status), trsolve_last_error());
    exit(1);
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(int argc, char **argv) {
    if (argc != 3) {
        fprintf(stderr, "usage: %s METHOD SHIFT\n", argv[0]);
        return 2;
    }
    double h[N][N], g[N], d[N];
    for (int i = 0; i < N; i++) {
        g[i] = cos(i);
        for (int j = 0; j < N; j++) h[i][j] = 1.0 / (1 + abs(i - j));
        h[i][i] += i + atof(argv[2]);
    }
    trsolve_matrix *matrix;
    trsolve_operator *hessian;
    trsolve_solver *solver;
    check(trsolve_matrix_dense(N, N, (double *)h, 0, &matrix));
    check(trsolve_operator_from_matrix(matrix, &hessian));
    check(trsolve_solver_new(argv[1], &solver));
    check(trsolve_step(solver, hessian, N, g, 0.5, d));

    double best = INFINITY, products;
    allocations = 0;
    for (int round = 0; round < ROUNDS; round++) {
        double start = now();
        for (int step = 0; step < STEPS; step++) check(trsolve_step(solver, hessian, N, g, 0.5, d));
        best = fmin(best, (now() - start) / STEPS);
    }
    double each = (double)allocations / (ROUNDS * STEPS);
    glob_t threads = {0};
    glob("/proc/self/task/*", 0, NULL, &threads);
    check(trsolve_solver_get(solver, "products", &products));
    printf("%g %g %g %zu\n", best, products, each, threads.gl_pathc);

    globfree(&threads);
    trsolve_solver_free(solver);
    trsolve_operator_free(hessian);
    trsolve_matrix_free(matrix);
    return 0;
}
