// A whole solve by GALAHAD's GLTR. Its wheel has no header, so what is needed is declared here.
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <trsolve.h>

typedef struct {
    bool f_indexing;
    int error, out, print_level, itmax, lanczos_itmax, extra_vectors, ritz_printout_device;
    double stop_relative, stop_absolute, fraction_opt, f_min, rminvr_zero, f_0;
    bool unitm;
    char rest[256];
} control;

void gltr_initialize(void **data, control *settings, int *status);
void gltr_import_control(control *settings, void **data, int *status);
void gltr_solve_problem(void **data, int *status, int n, double radius, double *x, double *r,
                        double *vector);
void gltr_terminate(void **data, control *settings, void *inform);

enum { START = 1, MULTIPLY = 3, RESET_RESIDUAL = 5 };

void gltr_step(int64_t n, trsolve_product_fn product, void *user, const double *g, double radius,
               double tolerance, int64_t iterations, int64_t extra_vectors, double *d) {
    void *data;
    control settings;
    int status;
    gltr_initialize(&data, &settings, &status);
    settings.error = settings.out = 0;
    settings.itmax = settings.lanczos_itmax = (int)iterations;
    settings.extra_vectors = (int)extra_vectors;
    settings.stop_relative = tolerance;
    settings.stop_absolute = 0;
    settings.unitm = true;
    gltr_import_control(&settings, &data, &status);

    size_t bytes = n * sizeof *g;
    double *r = malloc(3 * bytes), *v = r + n, *image = v + n;
    status = START;
    do {
        if (status == MULTIPLY) {
            product(user, n, v, image);
            memcpy(v, image, bytes);
        } else {
            memcpy(r, g, bytes);
        }
        gltr_solve_problem(&data, &status, (int)n, radius, d, r, v);
    } while (status == MULTIPLY || status == RESET_RESIDUAL);

    double inform[64] = {0};
    gltr_terminate(&data, &settings, inform);
    free(r);
}
