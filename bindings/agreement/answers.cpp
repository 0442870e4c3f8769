// The problems of answers.c, from C++.

#include <cstdio>
#include <numeric>
#include <vector>

#include <trsolve.hpp>

using trsolve::In;
using trsolve::Out;

static void show(const char *name, const std::vector<double> &values) {
    for (double value : values) std::printf("%s %.17g\n", name, value);
}

static double sum(In x) { return std::accumulate(x.data(), x.data() + x.size(), 0.0); }

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    constexpr int n = 12;
    trsolve::Solver solver;

    trsolve::Operator h(n, [](In v, Out out) {
        for (int i = 0; i < n; i++)
            out[i] = (i - 4) * v[i] - (i > 0 ? v[i - 1] : 0) - (i + 1 < n ? v[i + 1] : 0);
    });
    std::vector<double> g(n), d(n), x(n, 1.0);
    for (int i = 0; i < n; i++) g[i] = 1.0 / (i + 1);
    if (solver.step(h, g, 2.0, d) != TRSOLVE_OK) return 1;
    show("step", d);

    auto value = [](In x, Out gradient) {
        double f = sum(x) * sum(x) / 2;
        for (int i = 0; i < n; i++) {
            const double cube = x[i] * x[i] * x[i];
            f += (cube / 4 - (i + 1)) * x[i];
            if (!gradient.empty()) gradient[i] = cube - (i + 1) + sum(x);
        }
        return f;
    };
    auto hessian = [](In x, In v, Out out) {
        for (int i = 0; i < n; i++) out[i] = 3 * x[i] * x[i] * v[i] + sum(v);
    };
    if (trsolve::Solver("tron").minimize({n, value, hessian}, x) != TRSOLVE_OK) return 1;
    show("minimum", x);

    const trsolve::Dataset data(argv[1]);
    trsolve::Trainer trainer("logistic");
    trainer.set("c", 2);
    trainer.set("intercept", 1);
    const auto [status, model] = trainer.train(solver, data.matrix(), data.labels());
    for (size_t k = 0; k < model.labels().size(); k++) {
        auto [w, b] = model.weights(k);
        w.push_back(b);
        show("weight", w);
    }
    show("label", model.predict(data.matrix()));
    show("probability", model.probabilities(data.matrix()));
    return status;
}
