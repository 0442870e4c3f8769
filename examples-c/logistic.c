// Logistic regression on a LIBSVM file: trains, predicts, and saves the model.
#include <stdio.h>
#include <stdlib.h>
#include <trsolve.h>

static void check(trsolve_status status) {
    if (status == TRSOLVE_OK) return;
    fprintf(stderr, "%s: %s\n", trsolve_status_name(status), trsolve_last_error());
    exit(1);
}

int main(int argc, char **argv) {
    if (argc != 3) {
        fprintf(stderr, "usage: %s DATA MODEL\n", argv[0]);
        return 2;
    }
    trsolve_dataset *data;
    trsolve_matrix *x;
    int64_t rows;
    double zero_based;
    check(trsolve_dataset_read(argv[1], &data));
    check(trsolve_dataset_get(data, "zero_based", &zero_based));
    check(trsolve_dataset_matrix(data, 0, &x));
    check(trsolve_matrix_shape(x, &rows, NULL, NULL));
    double *y = malloc(rows * sizeof *y), *predicted = malloc(rows * sizeof *predicted);
    check(trsolve_dataset_labels(data, rows, y));

    trsolve_solver *solver;
    trsolve_trainer *trainer;
    trsolve_model *model;
    check(trsolve_solver_new("auto", &solver));
    check(trsolve_trainer_new("logistic", &trainer));
    check(trsolve_trainer_set(trainer, "intercept", 1));
    check(trsolve_trainer_set(trainer, "zero_based", zero_based));
    check(trsolve_train(solver, trainer, x, rows, y, NULL, &model));
    check(trsolve_model_save(model, argv[2]));

    check(trsolve_model_predict(model, x, rows, predicted));
    long long right = 0;
    for (int64_t i = 0; i < rows; i++) right += predicted[i] == y[i];
    printf("%lld of %lld training rows are predicted right\n", right, (long long)rows);

    trsolve_model_free(model);
    trsolve_trainer_free(trainer);
    trsolve_solver_free(solver);
    trsolve_matrix_free(x);
    trsolve_dataset_free(data);
    free(predicted);
    free(y);
    return 0;
}
