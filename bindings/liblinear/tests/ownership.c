// A program written against the system's linear.h, run under valgrind: who frees what, the print
// hook, and what happens on misuse.

#include <linear.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition)                                        \
    if (!(condition)) {                                         \
        fprintf(stderr, "line %d: %s\n", __LINE__, #condition); \
        exit(1);                                                \
    }

static int lines_from_trsolve;

static void count_line(const char *line) { lines_from_trsolve += strstr(line, "trsolve") == line; }

int main(void) {
    struct feature_node a[] = {{1, 1}, {-1, 0}}, b[] = {{2, 1}, {-1, 0}}, *x[] = {a, b, a, b};
    double y[] = {7, 3, 7, 3}, target[4], c, p, score;
    struct problem problem = {4, 2, y, x, -1};
    struct parameter param = {.solver_type = L2R_L2LOSS_SVC, .eps = 1e-9, .C = 1, .nr_weight = 1};
    param.weight_label = malloc(sizeof(int));
    param.weight = malloc(sizeof(double));
    param.init_sol = calloc(2, sizeof(double));
    param.weight_label[0] = 3;
    param.weight[0] = 2;
    set_print_string_function(count_line);
    CHECK(liblinear_version == 230 && !check_parameter(&problem, &param));

    // Each weight minimises w^2/2 + k (1 - |w|)^2, where k adds up the costs of its rows.
    struct model *model = train(&problem, &param);
    CHECK(model && lines_from_trsolve == 1 && model->param.weight == param.weight);
    CHECK(model->label[0] == 7 && fabs(model->w[0] - 0.8) + fabs(model->w[1] + 8. / 9) < 1e-8);
    CHECK(save_model("liblinear-ownership.model", model) == 0);
    CHECK(save_model("absent/model", model) == -1 && !load_model("absent/model"));
    free_and_destroy_model(&model);

    // The caller may free the parts, and put its own in their place.
    model = load_model("liblinear-ownership.model");
    CHECK(model && predict(model, b) == 3 && !model->param.weight && !model->param.init_sol);
    free(model->w);
    model->w = calloc(2, sizeof(double));
    model->w[1] = 1;
    CHECK(predict(model, b) == 7);
    free_model_content(model);
    free(model);

    cross_validation(&problem, &param, 9, target);
    CHECK(!memcmp(target, y, sizeof y));
    find_parameters(&problem, &param, 4, -1, -1, &c, &p, &score);
    CHECK(c > 0 && p == -1 && score == 1);

    a[0].index = 3;
    CHECK(!train(&problem, &param));
    a[0] = (struct feature_node){1, NAN};
    CHECK(!train(&problem, &param) && !train(NULL, &param) && !train(&problem, NULL));
    a[0].value = 1;
    y[0] = 3e9;
    CHECK(!train(&problem, &param));
    y[0] = 7;
    CHECK(isnan(predict(NULL, a)) && save_model("liblinear-ownership.model", NULL) == -1);

    param.solver_type = MCSVM_CS;
    CHECK(strstr(check_parameter(&problem, &param), "0, 1, 2, 3, 5, 6, 7, 11, 12 and 13"));
    CHECK(!train(&problem, &param));
    cross_validation(&problem, &param, 2, target);
    find_parameters(&problem, &param, 2, -1, -1, &c, &p, &score);
    CHECK(isnan(target[0]) && isnan(target[3]) && isnan(c));
    destroy_param(&param);
    CHECK(!param.weight_label && !param.weight && !param.init_sol);
    destroy_param(&param);
    CHECK(!load_model("/dev/zero"));
    return 0;
}
