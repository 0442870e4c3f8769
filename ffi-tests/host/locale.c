// Files are read and written with decimal points, though the host's locale has commas.
#include <locale.h>

#include "../problems.h"

int main(void) {
    CHECK(setlocale(LC_ALL, "") && strcmp(localeconv()->decimal_point, ",") == 0);
    trsolve_dataset *data;
    trsolve_matrix *x;
    trsolve_trainer *t;
    trsolve_model *m;
    double y, w;
    write_file("points.svm", "2.25 1:0.5\n");
    OK(trsolve_dataset_read("points.svm", &data));
    OK(trsolve_dataset_labels(data, 1, &y));
    OK(trsolve_dataset_matrix(data, 0, &x));
    OK(trsolve_trainer_new("squared", &t));
    OK(trsolve_train(solver("tron"), t, x, 1, &y, NULL, &m));
    OK(trsolve_model_save(m, "points.model"));

    char text[1000] = {0};
    FILE *file = fopen("points.model", "r");
    CHECK(file && fread(text, 1, sizeof text - 1, file) > 0);
    CHECK(strstr(text, "\nw\n1.5") || strstr(text, "\nw\n1.4999"));
    OK(trsolve_model_load("points.model", &m));
    OK(trsolve_model_weights(m, 0, 1, &w, NULL));
    NEAR(w, 1.5, 1e-6);
    return 0;
}
