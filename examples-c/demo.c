// Takes a trust-region step and trains a classifier, on a LIBSVM file or on generated documents.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <trsolve.h>

typedef struct {
    trsolve_matrix *x;
    double *y;  // 1 or -1
    int64_t rows, columns, nonzeros;
} Data;

static void check(trsolve_status status) {
    if (status == TRSOLVE_OK) return;
    fprintf(stderr, "%s: %s\n", trsolve_status_name(status), trsolve_last_error());
    exit(1);
}

static void *zeros(int64_t count, size_t size) {
    void *array = calloc(count + 1, size);
    if (array) return array;
    fprintf(stderr, "out of memory\n");
    exit(1);
}

static double result(const trsolve_solver *solver, const char *key) {
    double value;
    check(trsolve_solver_get(solver, key, &value));
    return value;
}

static double uniform(void) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return ldexp((double)(state >> 11), -53);
}

// Word counts that follow Zipf's law. One word in four is chosen for the document's class.
static Data generate(void) {
    enum { ROWS = 20000, COLUMNS = 50000, WORDS = 80 };
    Data data = {.y = zeros(ROWS, sizeof(double))};
    int32_t *start = zeros(ROWS + 1, sizeof *start), *index = zeros(ROWS * WORDS, sizeof *index);
    double *value = zeros(ROWS * WORDS, sizeof *value);
    for (int row = 0; row < ROWS; row++) {
        int topic = uniform() < 0.5;
        data.y[row] = topic ? 1 : -1;
        start[row + 1] = start[row] + WORDS;
        for (int k = start[row]; k < start[row + 1]; k++) {
            int word = (int)pow(COLUMNS, uniform()) - 1;
            index[k] = uniform() < 0.25 ? word / 2 * 2 + topic : word;
            value[k] = 1;  // A repeated word adds up.
        }
    }
    check(trsolve_matrix_csr(ROWS, COLUMNS, ROWS * WORDS, start, index, value, 0, &data.x));
    free(start);
    free(index);
    free(value);
    return data;
}

static int rising(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

// Sets the first half of the classes against the rest.
static void make_two_classes(double *y, int64_t rows) {
    double *labels = zeros(rows, sizeof *labels);
    for (int64_t i = 0; i < rows; i++) labels[i] = y[i];
    qsort(labels, rows, sizeof *labels, rising);
    int64_t classes = 1;
    for (int64_t i = 1; i < rows; i++)
        if (labels[i] != labels[classes - 1]) labels[classes++] = labels[i];
    if (classes == 1) {
        fprintf(stderr, "the file has only one class\n");
        exit(1);
    }
    if (classes > 2) printf("%lld classes: the first half against the rest\n", (long long)classes);
    for (int64_t i = 0; i < rows; i++) y[i] = y[i] < labels[classes / 2] ? 1 : -1;
    free(labels);
}

static Data read_file(const char *path) {
    Data data = {0};
    trsolve_dataset *file;
    check(trsolve_dataset_read(path, &file));
    check(trsolve_dataset_matrix(file, 0, &data.x));
    check(trsolve_matrix_shape(data.x, &data.rows, NULL, NULL));
    data.y = zeros(data.rows, sizeof(double));
    check(trsolve_dataset_labels(file, data.rows, data.y));
    trsolve_dataset_free(file);
    make_two_classes(data.y, data.rows);
    return data;
}

// Minimises the quadratic model of the logistic objective at w = 0, within radius 1.
static void take_step(Data data) {
    int64_t n = data.columns;
    double *w = zeros(n, sizeof *w), *g = zeros(n, sizeof *g), *d = zeros(n, sizeof *d);
    trsolve_objective *f;
    trsolve_operator *h;
    trsolve_solver *solver;
    check(trsolve_objective_from_data(data.x, data.rows, data.y, NULL, "logistic", &f));
    check(trsolve_objective_evaluate(f, n, w, NULL, g));
    check(trsolve_operator_from_hessian(f, n, w, &h));
    check(trsolve_solver_new("mscg", &solver));
    check(trsolve_solver_set(solver, "tolerance", 1e-4));
    check(trsolve_step(solver, h, n, g, 1.0, d));
    printf("step:  length %.4f, model value %.6g, by %.0f MSCG products in %.3f s\n",
           result(solver, "step_norm"), result(solver, "value"), result(solver, "products"),
           result(solver, "seconds"));
    trsolve_solver_free(solver);
    trsolve_operator_free(h);
    trsolve_objective_free(f);
    free(w);
    free(g);
    free(d);
}

// Trains on four rows of every five, and tests on the fifth, to which it gives no weight.
static void classify(Data data) {
    double *weight = zeros(data.rows, sizeof *weight), *label = zeros(data.rows, sizeof *label);
    for (int64_t i = 0; i < data.rows; i++) weight[i] = i % 5 != 0;
    trsolve_solver *solver;
    trsolve_trainer *trainer;
    trsolve_model *model;
    check(trsolve_solver_new("auto", &solver));
    check(trsolve_trainer_new("logistic", &trainer));
    check(trsolve_train(solver, trainer, data.x, data.rows, data.y, weight, &model));
    printf("train: objective %.6g, by %.0f passes over the data in %.3f s\n",
           result(solver, "value"), result(solver, "passes"), result(solver, "seconds"));

    check(trsolve_model_predict(model, data.x, data.rows, label));
    double right = 0, tested = 0;
    for (int64_t i = 0; i < data.rows; i += 5, tested++) right += label[i] == data.y[i];
    printf("test:  %.1f%% right on %.0f rows held out\n", 100 * right / tested, tested);
    trsolve_model_free(model);
    trsolve_trainer_free(trainer);
    trsolve_solver_free(solver);
    free(weight);
    free(label);
}

int main(int argc, char **argv) {
    Data data = argc > 1 ? read_file(argv[1]) : generate();
    check(trsolve_matrix_shape(data.x, &data.rows, &data.columns, &data.nonzeros));
    printf("data:  %s, %lld rows, %lld columns, %lld nonzeros\n", argc > 1 ? argv[1] : "generated",
           (long long)data.rows, (long long)data.columns, (long long)data.nonzeros);
    take_step(data);
    classify(data);
    trsolve_matrix_free(data.x);
    free(data.y);
    return 0;
}
