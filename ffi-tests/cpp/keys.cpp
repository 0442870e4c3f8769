// The settings and results that say how far a solve may go, and how sure its answer is.
#include <trsolve.hpp>

#include "../check.h"

using namespace trsolve;
using Vector = std::vector<double>;

// Its minimum is 1, at (3, 4).
static double bowl(In x) { return 1 + pow(x[0] - 3, 2) + pow(x[1] - 4, 2); }

static void ok_means_that_the_gap_is_allowed() {
    Solver solver;
    Vector x(2);
    OK(solver.minimize(Objective::from_value(2, bowl), x));
    const double allowed = solver.get("allowed_gap");
    CHECK(solver.get("gap") <= allowed && bowl(x) - 1 <= allowed);
    CHECK(0 < allowed && allowed < 1e-9);
}

static void stated_noise_widens_the_allowed_gap() {
    Solver solver;
    solver.set("noise", 1e-4);
    Vector x(2);
    OK(solver.minimize(Objective::from_value(2, bowl), x));
    CHECK(1e-4 <= solver.get("allowed_gap") && solver.get("allowed_gap") < 1e-2);
}

static void no_trial_moves_a_variable_further_than_max_step() {
    Vector x(2), accepted(2);
    Objective f(2, [&](In at, Out g) {
        for (int j : {0, 1}) NEAR(at[j], accepted[j], 0.25 + 1e-12);
        if (!g.empty()) g[0] = 2 * (at[0] - 3), g[1] = 2 * (at[1] - 4);
        return bowl(at);
    });
    Solver solver;
    solver.set("max_step", 0.25);
    solver.set_progress([&](Results, In at) { return accepted = {at[0], at[1]}, false; });
    OK(solver.minimize(f, x));
    NEAR(hypot(x[0] - 3, x[1] - 4), 0, 1e-4);
}

static void a_variable_that_f_ignores_is_undetermined() {
    for (int ignored : {0, 1}) {
        Solver solver;
        Vector x(2 + ignored);
        OK(solver.minimize(Objective::from_value(x.size(), bowl), x));
        CHECK(solver.get("undetermined") == ignored);
    }
}

// (w + 1 - 4)^2 + 2 w^2 is least at w = 1.
static void an_objective_and_a_trainer_take_an_offset_and_l2_weights() {
    const Vector ones = {1}, y = {4};
    const Matrix x = Matrix::dense(1, 1, ones);
    Objective f(x, y, "squared");
    Trainer trainer("squared");
    for (const auto &[key, value] : {std::pair("offset", 1.0), std::pair("l2_weights", 4.0)}) {
        f.set_vector(key, Vector{value});
        trainer.set_vector(key, Vector{value});
    }
    Solver solver;
    Vector w(1);
    OK(solver.minimize(f, w));
    NEAR(w[0], 1, 1e-8);
    trainer.train(solver, x, y);
    NEAR(solver.get("value"), 6, 1e-8);
}

int main() {
    an_objective_and_a_trainer_take_an_offset_and_l2_weights();
    ok_means_that_the_gap_is_allowed();
    stated_noise_widens_the_allowed_gap();
    no_trial_moves_a_variable_further_than_max_step();
    a_variable_that_f_ignores_is_undetermined();
}
