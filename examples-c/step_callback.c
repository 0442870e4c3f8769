// A trust-region step, with H given by a function that multiplies by it.
#include <stdio.h>
#include <trsolve.h>

// H = diag(1, 2, ..., n)
static int32_t product(void *user, int64_t n, const double *v, double *out) {
    (void)user;
    for (int64_t i = 0; i < n; i++) out[i] = (double)(i + 1) * v[i];
    return 0;
}

int main(void) {
    double g[3] = {-2, -6, -8}, d[3], radius = 3;
    trsolve_status status = trsolve_mscg(3, product, NULL, g, radius, 1e-8, d);
    if (status != TRSOLVE_OK) {
        fprintf(stderr, "%s: %s\n", trsolve_status_name(status), trsolve_last_error());
        return 1;
    }
    printf("d = (%.4f, %.4f, %.4f)\n", d[0], d[1], d[2]);
    return 0;
}
