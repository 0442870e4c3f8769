// LIBSVM files.
#include "../problems.h"

// A path is UTF-8 on Windows, and any bytes elsewhere.
#ifdef _WIN32
#define ODD_NAME "some rows.svm"
#else
#define ODD_NAME "rows\xff.svm"
#endif

static double property(const trsolve_dataset *d, const char *key) {
    double value;
    OK(trsolve_dataset_get(d, key, &value));
    return value;
}

static void an_untidy_file_reads_as_the_clean_one(const char *text, int zero_based) {
    trsolve_dataset *d;
    trsolve_matrix *x;
    int64_t start[4], index[3];
    double labels[3], value[3];
    write_file(ODD_NAME, context = text);
    OK(trsolve_dataset_read(ODD_NAME, &d));
    CHECK(property(d, "rows") == 3 && property(d, "columns") == 4 && property(d, "nonzeros") == 3);
    CHECK(property(d, "zero_based") == zero_based);
    INVALID(trsolve_dataset_get(d, "classes", value), "rows, columns, nonzeros, zero_based");
    INVALID(trsolve_dataset_labels(d, 2, labels), "rows is 2, but must be 3");
    OK(trsolve_dataset_labels(d, 3, labels));
    CHECK(labels[0] == 1 && labels[1] == -1 && labels[2] == 1);
    INVALID(trsolve_dataset_matrix(d, 3, &x), "at least");
    OK(trsolve_dataset_matrix(d, 0, &x));
    trsolve_dataset_free(d);
    OK(trsolve_matrix_export(x, 3, 3, start, index, value));
    CHECK(memcmp(start, (int64_t[]){0, 2, 2, 3}, sizeof start) == 0);
    CHECK(memcmp(index, (int64_t[]){0, 3, 1}, sizeof index) == 0);
    CHECK(memcmp(value, (double[]){0.5, 2, -3}, sizeof value) == 0);
    trsolve_matrix_free(x);
}

static void a_broken_file_is_named_with_its_line(void) {
    const char *const texts[] = {"1 1:1\n1 3:1,5\n", "1 1:1\n1 2:1 2:1\n",
                                 "1 1:1\n1 2:", "1 1:1\n1 99999999999:1\n"};
    trsolve_dataset *d;
    for (int k = 0; k < COUNT(texts); k++) {
        write_file("broken.svm", context = texts[k]);
        GIVES(trsolve_dataset_read("broken.svm", &d), FILE_ERROR, "broken.svm, line 2");
        CHECK(d == NULL);
    }
    GIVES(trsolve_dataset_read("absent.svm", &d), FILE_ERROR, "absent.svm");
    INVALID(trsolve_dataset_read(NULL, &d), "path is NULL");
}

static void shares_hold_every_row_once(void) {
    trsolve_dataset *d;
    double total = 0;
    write_file("shared.svm", "1 1:1\n10 2:1\n100 3:1\n");
    for (int part = 0; part < 5; part++) {
        trsolve_matrix *x;
        int64_t rows, columns;
        double labels[3];
        OK(trsolve_dataset_read_part("shared.svm", part, 5, 1, &d));
        OK(trsolve_dataset_matrix(d, 7, &x));
        OK(trsolve_matrix_shape(x, &rows, &columns, NULL));
        CHECK(columns == 7);
        OK(trsolve_dataset_labels(d, rows, labels));
        for (int i = 0; i < rows; i++) total += labels[i];
        trsolve_matrix_free(x);
        trsolve_dataset_free(d);
    }
    CHECK(total == 111);
    INVALID(trsolve_dataset_read_part("shared.svm", 5, 5, 1, &d), "part is 5");
    INVALID(trsolve_dataset_read_part("shared.svm", 0, 5, 2, &d), "first_index is 2");
}

int main(void) {
    an_untidy_file_reads_as_the_clean_one("1 1:0.5 4:2\n-1\n1 2:-3\n", 0);
    an_untidy_file_reads_as_the_clean_one(
        "\xef\xbb\xbf+1 qid:7 3:2\t0:.5 # note\r\n\r\n-1\r\n1.0 1:-3e0", 1);
    a_broken_file_is_named_with_its_line();
    shares_hold_every_row_once();
    return 0;
}
