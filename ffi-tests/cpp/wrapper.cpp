// The C++ header: ranges, lifetimes and exceptions. Valgrind sees leaks and dangling closures.
#include <array>
#include <trsolve.hpp>

#include "../problems.h"

using namespace trsolve;
using Vector = std::vector<double>;

// The statement throws a trsolve::Error with this status and text.
#define THROWS(statement, status_name, text)                                          \
    try {                                                                             \
        (void)(statement);                                                            \
        CHECK(!"an error is thrown");                                                 \
    } catch (const Error &error) {                                                    \
        CHECK(error.status() == TRSOLVE_##status_name && strstr(error.what(), text)); \
    }

static const Vector G = {-2, -6, -8};

// H = diag(1, 2, 3), by a closure that owns memory.
static Operator ramp_operator() {
    return Operator(3, [entries = Vector{1, 2, 3}](In v, Out out) {
        for (size_t i = 0; i < v.size(); i++) out[i] = entries[i] * v[i];
    });
}

static double rosenbrock_value(In x, Out gradient) {
    double f;
    rosenbrock(nullptr, 2, x.data(), &f, gradient.empty() ? nullptr : gradient.data());
    return f;
}

static void any_contiguous_range_will_do() {
    const int32_t start[] = {0, 1, 2, 3};
    const std::array<int32_t, 3> index = {0, 1, 2};
    const std::vector<int64_t> start64 = {0, 1, 2, 3}, index64 = {0, 1, 2};
    const float singles[] = {1, 2, 3};
    const Vector doubles = {1, 2, 3};
    for (const Matrix &m :
         {Matrix::csr(3, 3, start, index, doubles), Matrix::csr(3, 3, start, index, singles),
          Matrix::csr(3, 3, start64, index64, doubles),
          Matrix::csr(3, 3, start64, index64, singles)}) {
        std::array<double, 3> d;
        OK(Solver().step(Operator(m), In(G.data(), 3), 3, d));
        NEAR(d[2], 2, 1e-5);
        Operator::gram(m, 1, doubles).apply(G, d);
        NEAR(d[2], -8 * 28, 1e-10);
        CHECK(m.rows() == 3 && m.columns() == 3 && m.nonzeros() == 3);
    }
    THROWS(Matrix::csr(4, 4, start, index, doubles), INVALID_ARGUMENT, "start has length 4");
    THROWS(Matrix::dense(2, 2, doubles), INVALID_ARGUMENT, "value has length 3");
    THROWS(Matrix::read_market("absent.mtx"), FILE_ERROR, "absent.mtx");
}

static void a_negative_status_is_thrown_and_a_positive_one_returned() {
    Solver solver("mscg");
    double d[3], too_short[2];
    THROWS(Solver("simplex"), INVALID_ARGUMENT, "simplex");
    THROWS(set_threads(-1), INVALID_ARGUMENT, "count");
    THROWS(solver.set("beta", "hessian"), INVALID_ARGUMENT, "beta");
    THROWS(solver.step(ramp_operator(), G, 1, too_short), INVALID_ARGUMENT, "d has length 2");
    THROWS(Operator(3, nullptr), INVALID_ARGUMENT, "product");
    solver.set("max_products", 1);
    CHECK(solver.step(ramp_operator(), G, 100, d) == TRSOLVE_LIMIT_REACHED);
    Solver moved = std::move(solver);
    CHECK(moved.get("products") == 1);
    THROWS(solver.get("products"), INVALID_ARGUMENT, "NULL");
}

static void closures_live_as_long_as_they_are_needed() {
    Solver solver("lanczos");
    Vector d(3);
    solver.set_preconditioner(Operator(3, [four = Vector(3, 4)](In v, Out out) {
        for (size_t i = 0; i < 3; i++) out[i] = four[i] * v[i];
    }));
    solver.split_variables(0, 3, [owned = Vector(1)](Out values) { values[0] += owned[0]; });
    OK(solver.step(ramp_operator(), G, 0.1, d));
    OK(solver.step_again(1.5, d));
    NEAR(d[0], 1, 1e-5);
    solver.remove_preconditioner();
    OK(solver.step(ramp_operator(), G, 3, d));
    NEAR(d[0], 1, 1e-5);

    auto scaled = [owned = Vector{1}](In x, Out gradient) {
        return owned[0] * rosenbrock_value(x, gradient);
    };
    Operator h = Operator::hessian(Objective(2, scaled), Vector{1, 1});
    h.apply(Vector{0, 1}, Out(d.data(), 2));
    NEAR(d[1], 200, 1e-3);
}

struct Own {
    std::string where;
};

static void an_exception_from_any_callback_reaches_the_caller() {
    for (std::string culprit : {"value", "hessian", "progress", "preconditioner", "sum"}) {
        int calls = 0;
        auto maybe_throw = [&](const char *where) {
            if (culprit == where && ++calls == 3) throw Own{culprit + std::string(100, '!')};
        };
        Objective f(
            2,
            [&](In x, Out gradient) { return maybe_throw("value"), rosenbrock_value(x, gradient); },
            [&](In x, In v, Out out) {
                maybe_throw("hessian");
                rosenbrock_hessian(nullptr, 2, x.data(), v.data(), out.data());
            });
        Solver solver("tron");
        solver.set_progress(
            [&](Results results, In) { return maybe_throw("progress"), results.get("value") < 0; });
        solver.set_preconditioner(Operator(2, [&](In v, Out out) {
            maybe_throw("preconditioner"), out[0] = v[0], out[1] = v[1];
        }));
        solver.split_variables(0, 2, [&](Out) { maybe_throw("sum"); });
        Vector x = {-1.2, 1};
        context = culprit.c_str();
        try {
            (void)solver.minimize(f, x);
            CHECK(!"the exception is rethrown");
        } catch (const Own &own) {
            CHECK(own.where.rfind(culprit, 0) == 0 && calls == 3);
        }
        OK(solver.minimize(f, x));
        NEAR(x[0], 1, 1e-4);
        f.check_derivatives(Vector{2, 3});
        CHECK(f.evaluate(Vector{0, 0}, x) == 1 && x[0] == -2);
    }
    context = "";
}

static void an_inner_solves_exception_stays_with_its_caller() {
    Operator broken(3, [](In, Out) { throw Own{"inner"}; });
    int caught = 0;
    Operator outer(3, [&](In v, Out out) {
        try {
            broken.apply(v, out);
        } catch (const Own &) {
            caught++;
        }
        ramp_operator().apply(v, out);
    });
    Solver solver;
    Vector d(3);
    OK(solver.step(outer, G, 3, d));
    CHECK(caught == solver.get("products") && caught > 0);
}

static void a_file_becomes_a_model() {
    write_file("four.svm", "7 1:1\n7 1:1\n3 2:1\n3 2:1\n");
    Dataset data("four.svm");
    Matrix x = data.matrix();
    Vector y = data.labels();
    Solver solver;
    Trainer trainer("squared_hinge");
    solver.set("tolerance", 1e-8);
    trainer.set("c", 0.5);
    trainer.set_class_weight(3, 2);
    auto [status, model] = trainer.train(solver, x, y);
    OK(status);
    model.save("four.model");
    Model loaded = Model::load("four.model");
    NEAR(loaded.weights().first[0], 2.0 / 3, 1e-6);
    NEAR(loaded.scores(x)[3], -0.8, 1e-6);
    CHECK(loaded.predict(Dataset("four.svm", loaded).matrix()) == y);
    CHECK((loaded.labels() == Vector{3, 7}));
    CHECK(Dataset("four.svm", 0, 2, 1).get("rows") + Dataset("four.svm", 1, 2, 1).get("rows") == 4);
    CHECK(trainer.cross_validate(solver, x, y, 2).predictions == y);
    CHECK(trainer.search_c(solver, x, y, 2).score == 1);
    CHECK(Trainer().train(solver, x, y).model.probabilities(x)[1] > 0.5);
    THROWS(trainer.train(solver, x, y, G), INVALID_ARGUMENT, "weight has length 3");
    solver.set_progress([](Results, In) { return true; });
    THROWS(trainer.train(solver, x, y), INTERRUPTED, "progress");

    Objective f(x, y, "squared");
    f.set("c", 2);
    f.split_rows([](Out) {});
    CHECK(f.evaluate(Vector(2)) == 232);
}

int main() {
    any_contiguous_range_will_do();
    a_negative_status_is_thrown_and_a_positive_one_returned();
    closures_live_as_long_as_they_are_needed();
    an_exception_from_any_callback_reaches_the_caller();
    an_inner_solves_exception_stays_with_its_caller();
    a_file_becomes_a_model();
}
