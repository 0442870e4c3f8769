// Products by plain single-threaded loops over index-value pairs, as trsolve_product_fn.
#include <stdint.h>
#include <string.h>

typedef struct {
    int index;  // From 1, and -1 at the end of a row.
    double value;
} pair;

typedef struct {
    int64_t rows;
    const pair *const *row;
    const double *weight;
    int64_t products;
} plain;

static double dot(const pair *p, const double *v) {
    double sum = 0;
    for (; p->index != -1; p++) sum += p->value * v[p->index - 1];
    return sum;
}

// out = X v
int32_t plain_matrix(void *user, int64_t n, const double *v, double *out) {
    plain *x = user;
    x->products++;
    for (int64_t i = 0; i < n; i++) out[i] = dot(x->row[i], v);
    return 0;
}

// out = v + X' diag(weight) X v
int32_t plain_gram(void *user, int64_t n, const double *v, double *out) {
    plain *x = user;
    x->products++;
    memcpy(out, v, n * sizeof *v);
    for (int64_t i = 0; i < x->rows; i++) {
        double scale = x->weight[i] * dot(x->row[i], v);
        for (const pair *p = x->row[i]; p->index != -1; p++) out[p->index - 1] += scale * p->value;
    }
    return 0;
}
