// Rosenbrock's function, minimised by trust-region Newton.
#include <stdio.h>
#include <trsolve.h>

static int32_t value(void *user, int64_t n, const double *x, double *f, double *gradient) {
    (void)user, (void)n;
    double valley = x[1] - x[0] * x[0];
    *f = 100 * valley * valley + (1 - x[0]) * (1 - x[0]);
    if (gradient) {
        gradient[0] = -400 * x[0] * valley - 2 * (1 - x[0]);
        gradient[1] = 200 * valley;
    }
    return 0;
}

static int32_t hessian(void *user, int64_t n, const double *x, const double *v, double *out) {
    (void)user, (void)n;
    out[0] = (1200 * x[0] * x[0] - 400 * x[1] + 2) * v[0] - 400 * x[0] * v[1];
    out[1] = -400 * x[0] * v[0] + 200 * v[1];
    return 0;
}

int main(void) {
    double x[2] = {-1.2, 1};
    trsolve_status status = trsolve_tron(2, value, hessian, NULL, 1e-10, x);
    if (status != TRSOLVE_OK) {
        fprintf(stderr, "%s: %s\n", trsolve_status_name(status), trsolve_last_error());
        return 1;
    }
    printf("x = (%.6f, %.6f)\n", x[0], x[1]);
    return 0;
}
