// The global minimiser of an indefinite model given in compressed rows, at two radii.
#include <stdio.h>
#include <stdlib.h>
#include <trsolve.h>

static void check(trsolve_status status) {
    if (status == TRSOLVE_OK) return;
    fprintf(stderr, "%s: %s\n", trsolve_status_name(status), trsolve_last_error());
    exit(1);
}

static void show(const trsolve_solver *solver, const double *d) {
    double multiplier;
    check(trsolve_solver_get(solver, "multiplier", &multiplier));
    printf("d = (%.4f, %.4f), multiplier %.4f\n", d[0], d[1], multiplier);
}

int main(void) {
    // The lower triangle of H = [0 1; 1 0]: row 0 is empty, and row 1 holds a 1 in column 0.
    int32_t start[] = {0, 0, 1}, index[] = {0};
    double value[] = {1}, g[] = {3, -3}, d[2];

    trsolve_matrix *matrix;
    trsolve_operator *h;
    trsolve_solver *solver;
    check(trsolve_matrix_csr(2, 2, 1, start, index, value, TRSOLVE_TRIANGLE, &matrix));
    check(trsolve_operator_from_matrix(matrix, &h));
    check(trsolve_solver_new("auto", &solver));

    check(trsolve_step(solver, h, 2, g, 2.0, d));
    show(solver, d);
    check(trsolve_step_again(solver, 2, 1.0, d));
    show(solver, d);

    trsolve_solver_free(solver);
    trsolve_operator_free(h);
    trsolve_matrix_free(matrix);
    return 0;
}
