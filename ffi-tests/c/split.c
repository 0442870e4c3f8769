// Splitting, in one process. The tests in ../mpi use several.
#include "../problems.h"

// The sum over as many ranks as *user says, all of which hold the same.
static int32_t twins(void *user, int64_t n, double *values) {
    int32_t ranks = *(int32_t *)user;
    for (int64_t i = 0; i < n; i++) values[i] *= ranks;
    return ranks > 0 ? 0 : 9;
}

static void two_ranks_with_the_same_rows_are_twice_the_loss(void) {
    int32_t ranks = 2;
    trsolve_objective *split = random_objective(0, 30, 5), *doubled = random_objective(0, 30, 5);
    trsolve_solver *s = solver("tron");
    double w[5] = {0}, expected[5] = {0};
    INVALID(trsolve_objective_split_rows(split, NULL, NULL), "sum is NULL");
    OK(trsolve_objective_split_rows(split, twins, &ranks));
    OK(trsolve_objective_set(doubled, "c", 2));
    OK(trsolve_solver_set(s, "tolerance", 1e-8));
    OK(trsolve_minimize(s, split, 5, w));
    OK(trsolve_minimize(s, doubled, 5, expected));
    for (int j = 0; j < 5; j++) NEAR(w[j], expected[j], 1e-5);
    ranks = 0;
    GIVES(trsolve_minimize(s, split, 5, w), CALLBACK_FAILED, "sum callback failed, returning 9");
    trsolve_solver_free(s);
    trsolve_objective_free(doubled);
    trsolve_objective_free(split);
}

static void slices_must_cover_the_vector(void) {
    int32_t ranks = 1;
    trsolve_solver *s = solver("lanczos"), *refuses = solver("exact");
    trsolve_operator *h = from_product(3, ramp, NULL);
    double d[3];
    INVALID(trsolve_solver_split_variables(refuses, 0, 3, twins, &ranks), "lanczos");
    INVALID(trsolve_solver_split_variables(s, -1, 3, twins, &ranks), "offset is -1");
    OK(trsolve_solver_split_variables(s, 0, 4, twins, &ranks));
    INVALID(trsolve_step(s, h, 3, ramp_gradient(), 3, d), "total = 4");
    OK(trsolve_solver_split_variables(s, 0, 3, twins, &ranks));
    OK(trsolve_step(s, h, 3, ramp_gradient(), 3, d));
    NEAR(d[0], 1, 1e-5);
    trsolve_operator_free(h);
    trsolve_solver_free(refuses);
    trsolve_solver_free(s);
}

int main(void) {
    two_ranks_with_the_same_rows_are_twice_the_loss();
    slices_must_cover_the_vector();
    return 0;
}
