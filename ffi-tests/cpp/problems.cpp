// Bounds, matrices of derivatives, residuals, penalties and paths, from C++.
#include <trsolve.hpp>

#include "../check.h"

using namespace trsolve;
using Vector = std::vector<double>;

static void bend(In x, Out r) { r[0] = 10 * (x[1] - x[0] * x[0]), r[1] = 1 - x[0]; }

static void every_jacobian_finds_the_minimum_on_a_bound() {
    for (int form = 0; form < 3; form++) {
        int calls = 0;
        Objective f = Objective::from_residuals(2, 2, bend);
        if (form == 1)
            f.set_jacobian([&](In x) {
                calls++;
                return Matrix::dense(2, 2, Vector{-20 * x[0], 10, -1, 0});
            });
        if (form == 2)
            f.set_jacobian_product([&](In x, bool transpose, In v, Out out) {
                calls++;
                out[0] = -20 * x[0] * v[0] + (transpose ? -1 : 10) * v[1];
                out[1] = (transpose ? 10 : -1) * v[0];
            });
        f.set_bounds({}, Vector{0.5, INFINITY});
        Solver solver;
        Vector x = {-1.2, 1}, r(2);
        OK(solver.minimize(f, x));
        solver.get_vector("residuals", r);
        CHECK(x[0] == 0.5 && r[1] == 0.5 && solver.get_text("method") == "tron");
        NEAR(x[1], 0.25, 1e-7);
        CHECK((calls > 2) == (form > 0));
    }
}

static void a_group_shrinks_whatever_derivatives_are_given() {
    auto distance = [](In x) { return (pow(x[0] - 3, 2) + pow(x[1] - 4, 2)) / 2; };
    Objective both(2, [&](In x, Out g) {
        if (!g.empty()) g[0] = x[0] - 3, g[1] = x[1] - 4;
        return distance(x);
    });
    both.set_hessian([](In) { return Matrix::dense_f32(2, 2, std::vector<float>{1, 0, 0, 1}); });
    Objective alone = Objective::from_value(2, distance);
    for (Objective *f : {&both, &alone}) {
        f->set("l1", 0.5);
        f->set_groups({{0, 1}}, Vector{2});
        Vector x(2);
        OK(Solver().minimize(*f, x));
        NEAR(hypot(x[0] - 2.4, x[1] - 3.2), 0, 1e-6);
    }
}

// Two rows of each of the labels 1 and 0, told apart by one feature, whose slope at zero is 2.
static void a_path_and_a_search_give_their_points() {
    const Matrix x = Matrix::dense(4, 1, Vector{1, 1, -1, -1});
    const Vector y = {1, 1, 0, 0};
    Solver solver;
    Trainer trainer;
    trainer.set("l2", 0);
    trainer.set("score", "log_loss");
    trainer.set_groups({{0}});
    Path path = trainer.path(solver, x, y, "l1", 3, 2);
    CHECK(path.best == 2 && path.models[0].weights().first[0] == 0);
    NEAR(path.points[0].value, 2, 1e-7);
    NEAR(trainer.path(solver, x, y, "l1", Vector{1}).models[0].weights().first[0], log(3), 1e-2);
    Search search = Trainer().search_c(solver, x, y, 2);
    CHECK(Trainer::curve(solver).back().value >= search.c);
}

int main() {
    every_jacobian_finds_the_minimum_on_a_bound();
    a_group_shrinks_whatever_derivatives_are_given();
    a_path_and_a_search_give_their_points();
}
