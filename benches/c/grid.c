// Functions of a height over the unit square, by linear elements on a grid, and Rosenbrock's chain.
#define _POSIX_C_SOURCE 199309L
#include <math.h>
#include <stdint.h>
#include <string.h>
#include <time.h>

typedef struct {
    int64_t side;        // nodes along an edge, those on the boundary included
    int64_t is_surface;  // the area of the graph, or else the energy of a membrane under a load
    const double *lower, *upper;
    const int64_t *start, *index;  // the Hessian's pattern
    double enough, norm;           // of the projected gradient: to end the run, and the latest
    int64_t is_solved, gradients;
    double seconds;  // spent in `chain`
} Grid;

static void add(const Grid *grid, double *value, int64_t i, int64_t j, double term) {
    for (int64_t k = grid->start[i]; k < grid->start[i + 1]; k++)
        if (grid->index[k] == j) value[k] += term;
}

// The triangle with its right angle at node c. It adds to the derivatives that are wanted.
static inline double triangle(const Grid *grid, const double *x, int64_t c, int64_t p, int64_t q,
                              double *gradient, double *hessian) {
    double h = 1.0 / (double)(grid->side - 1), a = (x[p] - x[c]) / h, b = (x[q] - x[c]) / h;
    double root = grid->is_surface ? sqrt(1 + a * a + b * b) : 1;
    if (gradient) {
        double scale = h / 2 / root;
        gradient[p] += scale * a, gradient[q] += scale * b, gradient[c] -= scale * (a + b);
    }
    if (hessian) {
        double bend = grid->is_surface ? 1 / (root * root) : 0, scale = 0.5 / root;
        double aa = scale * (1 - bend * a * a), bb = scale * (1 - bend * b * b);
        double ab = -scale * bend * a * b;
        const int64_t node[] = {c, p, q};
        const double entry[3][3] = {
            {aa + 2 * ab + bb, -aa - ab, -bb - ab}, {-aa - ab, aa, ab}, {-bb - ab, ab, bb}};
        for (int i = 0; i < 3; i++)
            for (int j = 0; j < 3; j++) add(grid, hessian, node[i], node[j], entry[i][j]);
    }
    return h * h / 2 * (grid->is_surface ? root : (a * a + b * b) / 2);
}

static inline double elements(const Grid *grid, const double *x, double *gradient,
                              double *hessian) {
    double total = 0;
    for (int64_t side = grid->side, row = 0; row + 1 < side; row++) {
        double sum = 0;
        for (int64_t c = row * side; c + 1 < (row + 1) * side; c++)
            sum += triangle(grid, x, c, c + 1, c + side, gradient, hessian) +
                   triangle(grid, x, c + side + 1, c + side, c + 1, gradient, hessian);
        total += sum;
    }
    return total;
}

// It fails once the problem is solved, which ends the run.
int32_t grid_value(Grid *grid, int64_t n, const double *x, double *f, double *gradient) {
    double load = grid->is_surface ? 0 : pow((double)(grid->side - 1), -2), sum = 0, square = 0;
    if (gradient) memset(gradient, 0, n * sizeof *gradient);
    for (int64_t i = 0; i < n; i++) sum += x[i];
    *f = elements(grid, x, gradient, NULL) - load * sum;
    if (!gradient) return 0;
    for (int64_t i = 0; i < n; i++) {
        double g = gradient[i] -= load, slack = 1e-14 * fabs(x[i]);
        int is_held = g > 0 ? x[i] - slack <= grid->lower[i] : x[i] + slack >= grid->upper[i];
        square += is_held ? 0 : g * g;
    }
    grid->gradients++, grid->norm = sqrt(square);
    grid->is_solved |= grid->norm <= grid->enough;
    return -(int32_t)grid->is_solved;
}

int32_t grid_hessian(Grid *grid, int64_t n, const double *x, int64_t nnz, double *value) {
    (void)n;
    memset(value, 0, nnz * sizeof *value);
    elements(grid, x, NULL, value);
    return 0;
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

int32_t chain(Grid *grid, int64_t n, const double *x, double *f, double *gradient) {
    double entered = now(), total = 0, carried = 0;
    for (int64_t i = 0; i + 1 < n; i++) {
        double valley = x[i + 1] - x[i] * x[i], miss = 1 - x[i];
        total += 100 * valley * valley + miss * miss;
        if (gradient) gradient[i] = carried - 400 * x[i] * valley - 2 * miss;
        carried = 200 * valley;
    }
    if (gradient) gradient[n - 1] = carried;
    *f = total;
    grid->gradients++, grid->seconds += now() - entered;
    return 0;
}
