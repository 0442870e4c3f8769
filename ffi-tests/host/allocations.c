// Counts allocations, by standing between the library and glibc's allocator.
#include <errno.h>

#include "../problems.h"

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t), __libc_free(void *);

// Volatile, since the compiler assumes that malloc changes none of our variables.
static volatile long made, freed;

void *malloc(size_t size) { return made++, __libc_malloc(size); }

void *calloc(size_t count, size_t size) { return made++, __libc_calloc(count, size); }

void *realloc(void *old, size_t size) {
    return made++, freed += old != NULL, __libc_realloc(old, size);
}

int posix_memalign(void **out, size_t alignment, size_t size) {
    return made++, (*out = __libc_memalign(alignment, size)) ? 0 : ENOMEM;
}

void free(void *block) { freed += block != NULL, __libc_free(block); }

static int32_t go_on(void *user, const trsolve_solver *s, int64_t n, const double *x) {
    (void)user, (void)n, (void)x;
    return result(s, "iterations") < 0;
}

static void cycle(int number) {
    static const char *const steps[] = {STEP_METHODS}, *const minimizers[] = {MINIMIZERS};
    trsolve_solver *stepper = solver(steps[number % COUNT(steps)]);
    trsolve_solver *minimizer = solver(minimizers[number % COUNT(minimizers)]);
    trsolve_matrix *x = dense(2, 2, (double[]){1, 2, 0, 1});
    trsolve_objective *f;
    trsolve_operator *h;
    double y[] = {1, -1}, w[] = {0, 0}, d[2];
    OK(trsolve_objective_from_data(x, 2, y, NULL, "logistic", &f));
    OK(trsolve_operator_from_hessian(f, 2, w, &h));
    OK(trsolve_solver_set_progress(stepper, go_on, NULL));
    OK(trsolve_step(stepper, h, 2, y, 10, d));
    OK(trsolve_minimize(minimizer, f, 2, w));
    INVALID(trsolve_minimize(minimizer, f, 3, w), "n is 3");
    trsolve_matrix_free(x);
    trsolve_objective_free(f);
    trsolve_operator_free(h);
    trsolve_solver_free(minimizer);
    trsolve_solver_free(stepper);
}

static void a_hundred_thousand_cycles_leak_nothing(void) {
    for (int number = 0; number < 100; number++) cycle(number);
    long live = made - freed;
    for (int number = 0; number < 100000; number++) cycle(number);
    CHECK(made > 100000 && made - freed == live);
}

static void a_step_on_a_reused_solver_allocates_nothing(const char *method) {
    trsolve_solver *s = solver(method);
    trsolve_operator *h = from_product(10, ramp, NULL);
    double g[] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10}, d[10];
    long before = 0;
    OK(trsolve_solver_set_progress(s, go_on, NULL));
    for (int round = 0; round < 3; round++) {
        before = made;
        OK(trsolve_solver_set(s, "max_iterations", INFINITY));
        OK(trsolve_step(s, h, 10, g, 2, d));
        OK(trsolve_step_again(s, 10, 1, d));
        OK(trsolve_solver_set(s, "max_iterations", 0));
        CHECK(trsolve_step(s, h, 10, g, 2, d) >= 0);
    }
    CHECK(made == before);
    trsolve_operator_free(h);
    trsolve_solver_free(s);
}

int main(void) {
    const char *const methods[] = {STEP_METHODS};
    a_hundred_thousand_cycles_leak_nothing();
    for (int k = 0; k < COUNT(methods); k++)
        a_step_on_a_reused_solver_allocates_nothing(context = methods[k]);
    return 0;
}
