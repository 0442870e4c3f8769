// Each job runs under a rising limit on the address space, so that each of its large allocations
// is in turn the one that fails. It must say OUT_OF_MEMORY until it has enough.
#include <malloc.h>
#include <sys/resource.h>

#include "process.h"

enum { N = 1 << 18, VECTOR = N * sizeof(double) };

static const char *method;
static double *y, *out;
static int32_t *counting;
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

static void fails_cleanly_until_it_fits(trsolve_status (*job)(void), const char *name) {
    struct rlimit original, limit;
    CHECK(getrlimit(RLIMIT_AS, &original) == 0);
    context = method = name;
    for (long room = VECTOR / 2;; room += VECTOR) {
        limit = (struct rlimit){1024 * process_status("VmSize:") + room, original.rlim_max};
        CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
        trsolve_status status = job();
        CHECK(setrlimit(RLIMIT_AS, &original) == 0);
        if (status == TRSOLVE_OK && room > VECTOR) return;
        GIVES(status, OUT_OF_MEMORY, "memory");
        CHECK(room < 200L * VECTOR);
    }
}

int main(void) {
    const char *const steps[] = {STEP_METHODS};
    const char *const minimizers[] = {MINIMIZERS, "common_directions", "dual"};
    mallopt(M_MMAP_THRESHOLD, 1 << 17);  // So that what is freed stops counting at once.
    OK(trsolve_set_threads(1));
    y = zeros(N), out = zeros(N), counting = (int32_t *)zeros(N);
    for (int i = 0; i <= N; i++) y[i] = i % 2 ? 1 : -1, counting[i] = i;
    OK(trsolve_matrix_csr(N, N, N, counting, counting, y, 0, &diagonal));

    fails_cleanly_until_it_fits(build_operator, "matrix");
    for (int k = 0; k < COUNT(steps); k++)
        if (strcmp(steps[k], "exact") != 0) fails_cleanly_until_it_fits(step, steps[k]);
    for (int k = 0; k < COUNT(minimizers); k++)
        fails_cleanly_until_it_fits(train_and_predict, minimizers[k]);
    return 0;
}
