// Matrices in every layout, and the operators over them.
#include "../problems.h"

// The constructor gives [1 0 2; 0 3 4].
#define GIVES_THE_EXAMPLE(call) (OK(call), context = #call, is_the_example(m))

static void is_the_example(trsolve_matrix *m) {
    int64_t rows, columns, nnz, start[3], index[4];
    double value[4];
    OK(trsolve_matrix_shape(m, &rows, &columns, &nnz));
    CHECK(rows == 2 && columns == 3 && nnz == 4);
    OK(trsolve_matrix_export(m, rows, nnz, start, index, value));
    CHECK(memcmp(start, (int64_t[]){0, 2, 4}, sizeof start) == 0);
    CHECK(memcmp(index, (int64_t[]){0, 2, 1, 2}, sizeof index) == 0);
    CHECK(memcmp(value, (double[]){1, 2, 3, 4}, sizeof value) == 0);
    trsolve_matrix_free(m);
}

static void every_layout_gives_the_same_matrix(void) {
    trsolve_matrix *m;
    int32_t start[] = {0, 2, 4}, index[] = {0, 2, 1, 2};
    int64_t start64[] = {0, 2, 4}, index64[] = {0, 2, 1, 2};
    double value[] = {1, 2, 3, 4};
    float singles[] = {1, 2, 3, 4};
    GIVES_THE_EXAMPLE(trsolve_matrix_csr(2, 3, 4, start, index, value, TRSOLVE_BORROW, &m));
    GIVES_THE_EXAMPLE(trsolve_matrix_csr64(2, 3, 4, start64, index64, value, 0, &m));
    GIVES_THE_EXAMPLE(trsolve_matrix_csr_f32(2, 3, 4, start, index, singles, 0, &m));
    GIVES_THE_EXAMPLE(trsolve_matrix_csr64_f32(2, 3, 4, start64, index64, singles, 0, &m));

    int64_t column_start[] = {1, 2, 3, 5}, row[] = {1, 2, 2, 1};
    double by_column[] = {1, 3, 4, 2};
    uint32_t julia = TRSOLVE_BY_COLUMN | TRSOLVE_ONE_BASED;
    GIVES_THE_EXAMPLE(trsolve_matrix_csr64(2, 3, 4, column_start, row, by_column, julia, &m));

    int32_t untidy_start[] = {0, 4, 6}, untidy[] = {2, 0, 2, 1, 2, 1};
    double pieces[] = {0.5, 1, 1.5, 0, 4, 3};
    GIVES_THE_EXAMPLE(trsolve_matrix_csr(2, 3, 6, untidy_start, untidy, pieces, 0, &m));

    double row_major[] = {1, 0, 2, 0, 3, 4}, column_major[] = {1, 0, 0, 3, 2, 4};
    float row_singles[] = {1, 0, 2, 0, 3, 4}, column_singles[] = {1, 0, 0, 3, 2, 4};
    for (uint32_t lent = 0; lent <= TRSOLVE_BORROW; lent += TRSOLVE_BORROW) {
        uint32_t fortran = TRSOLVE_BY_COLUMN | lent;
        GIVES_THE_EXAMPLE(trsolve_matrix_dense(2, 3, row_major, lent, &m));
        GIVES_THE_EXAMPLE(trsolve_matrix_dense(2, 3, column_major, fortran, &m));
        GIVES_THE_EXAMPLE(trsolve_matrix_dense_f32(2, 3, row_singles, lent, &m));
        GIVES_THE_EXAMPLE(trsolve_matrix_dense_f32(2, 3, column_singles, fortran, &m));
        GIVES(trsolve_matrix_dense_f32(1, 2, (float[]){1, NAN}, lent, &m), NOT_FINITE, "value[1]");
    }

    write_file(
        "example.mtx",
        "%%MatrixMarket matrix coordinate real general\n2 3 4\n2 3 4\n1 1 1\n1 3 2\n2 2 3\n");
    GIVES_THE_EXAMPLE(trsolve_matrix_read_market("example.mtx", &m));
    GIVES(trsolve_matrix_read_market("absent.mtx", &m), FILE_ERROR, "absent.mtx");
}

static void bad_buffers_are_refused_by_position(void) {
    trsolve_matrix *m;
    int32_t start[] = {0, 1, 2}, index[] = {0, 1};
    double value[] = {1, 2};
    INVALID(trsolve_matrix_csr(2, 1, 2, start, index, value, 0, &m), "index[1] is 1");
    INVALID(trsolve_matrix_csr(2, 2, 2, start, (int32_t[]){-1, 0}, value, 0, &m), "index[0]");
    INVALID(trsolve_matrix_csr(2, 2, 2, (int32_t[]){0, 3, 2}, index, value, 0, &m), "start[2]");
    INVALID(trsolve_matrix_csr(2, 2, 1, start, index, value, 0, &m), "start[2]");
    INVALID(trsolve_matrix_csr(2, 2, 2, start, index, value, TRSOLVE_ONE_BASED, &m), "start[0]");
    GIVES(trsolve_matrix_csr(2, 2, 2, start, index, (double[]){1, NAN}, 0, &m), NOT_FINITE, "[1]");
    INVALID(trsolve_matrix_csr(2, 2, 2, start, index, value, 16, &m), "TRSOLVE_TRIANGLE");
    INVALID(trsolve_matrix_csr(2, 2, 2, start, NULL, value, 0, &m), "index is NULL");
    INVALID(trsolve_matrix_csr(-2, 2, 2, start, index, value, 0, &m), "rows is -2");
    INVALID(trsolve_matrix_csr(INT64_MAX, 2, 2, start, index, value, 0, &m), "limit");
    INVALID(trsolve_matrix_csr(2, 2, INT64_MAX, start, index, value, 0, &m), "cannot have");
    INVALID(trsolve_matrix_dense(INT32_MAX, INT32_MAX, value, 0, &m), "cannot have");
    INVALID(trsolve_matrix_dense(1, 1, (double *)((char *)value + 1), 0, &m), "aligned");
    CHECK(m == NULL);
}

static void an_empty_array_may_be_null(void) {
    trsolve_matrix *m;
    int64_t start[3] = {9, 9, 9};
    OK(trsolve_matrix_csr(2, 5, 0, (int32_t[]){0, 0, 0}, NULL, NULL, 0, &m));
    INVALID(trsolve_matrix_export(m, 2, 1, start, NULL, NULL), "nnz is 1, but must be 0");
    CHECK(start[2] == 9);
    OK(trsolve_matrix_export(m, 2, 0, start, NULL, NULL));
    CHECK(start[2] == 0);
    trsolve_matrix_free(m);
}

// Checks H (1, 10), and frees H.
static void maps_to(trsolve_operator *h, double first, double second) {
    double v[] = {1, 10}, out[] = {0, 0};
    INVALID(trsolve_operator_apply(h, 3, v, out), "n is 3, but must be 2");
    INVALID(trsolve_operator_apply(h, 2, v, v), "out must not overlap v");
    CHECK(v[0] == 1 && out[0] == 0);
    OK(trsolve_operator_apply(h, 2, v, out));
    NEAR(out[0], first, 1e-12);
    NEAR(out[1], second, 1e-12);
    trsolve_operator_free(h);
}

static void operators_outlive_their_matrix_and_weights(void) {
    trsolve_matrix *m;
    trsolve_operator *mirrored, *weighted, *plain;
    double upper[] = {1, 2, 0, 1}, weight[] = {2, 3};
    OK(trsolve_matrix_dense(2, 2, upper, TRSOLVE_TRIANGLE, &m));
    OK(trsolve_operator_from_matrix(m, &mirrored));
    trsolve_matrix_free(m);
    m = dense(2, 2, upper);
    GIVES(trsolve_operator_from_matrix(m, &plain), NOT_SYMMETRIC, "(0, 1)");
    INVALID(trsolve_operator_from_gram(m, 3, NULL, 0, &plain), "rows is 3");
    OK(trsolve_operator_from_gram(m, 2, NULL, 0, &plain));
    OK(trsolve_operator_from_gram(m, 2, weight, 0.5, &weighted));
    trsolve_matrix_free(m);
    weight[0] = NAN;

    maps_to(mirrored, 21, 12);
    maps_to(plain, 21, 52);
    maps_to(weighted, 42.5, 119);
    maps_to(from_product(2, ramp, NULL), 1, 20);
    INVALID(trsolve_operator_from_fn(2, NULL, NULL, &plain), "product is NULL");
    INVALID(trsolve_operator_from_fn(-1, ramp, NULL, &plain), "n is -1");
}

// The buffers end where the entries do, so that valgrind sees any read beyond them.
static void borrowed_buffers_take_new_values_under_a_new_operator(uint32_t flags) {
    enum { N = 20000, NNZ = 3 * N - 2 };
    int32_t *start = malloc((N + 1) * sizeof *start), *index = malloc(NNZ * sizeof *index);
    double *value = zeros(NNZ), *v = zeros(N), *out = zeros(N);
    for (double diagonal = 2.1; diagonal < 4; diagonal++) {
        int32_t at = 0;
        for (int i = 0; i < N; i++) {
            start[i] = at, v[i] = i + 1;
            for (int j = i - (i > 0); j <= i + (i < N - 1); j++)
                index[at] = j, value[at++] = i == j ? diagonal : -1;
        }
        start[N] = at;
        trsolve_matrix *m;
        trsolve_operator *h;
        OK(trsolve_matrix_csr(N, N, NNZ, start, index, value, TRSOLVE_BORROW | flags, &m));
        OK(trsolve_operator_from_matrix(m, &h));
        trsolve_matrix_free(m);
        OK(trsolve_operator_apply(h, N, v, out));
        for (int i = 0; i < N; i++)
            NEAR(out[i], (diagonal - 2) * v[i] + (i == N - 1 ? N + 1 : 0), 1e-9);
        trsolve_operator_free(h);
    }
    free(start), free(index), free(value), free(v), free(out);
}

int main(void) {
    borrowed_buffers_take_new_values_under_a_new_operator(0);
    borrowed_buffers_take_new_values_under_a_new_operator(TRSOLVE_BY_COLUMN);
    every_layout_gives_the_same_matrix();
    bad_buffers_are_refused_by_position();
    an_empty_array_may_be_null();
    operators_outlive_their_matrix_and_weights();
    return 0;
}
