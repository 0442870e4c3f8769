// Steps and minimisations.

#include <algorithm>
#include <utility>

#include "commands.hpp"
#include "solver.hpp"

namespace gateway {

// A solver that can take its step again, in a later call too.
struct Stepper {
    explicit Stepper(const Value &request)
        : n(request["g"].vector().size),
          h(host.as_operator(request["H"], n)),
          solver(host, request["solver"]) {
        solver.precondition(request["preconditioner"], n);
        if (!request["start"].is_empty()) check(trsolve_solver_set(solver.get(), "warm_start", 1));
    }

    // One for each radius.
    Record steps(const Value &request) {
        const Vector radii = request["radius"].vector();
        if (radii.size == 0) refuse("radius must not be empty");
        const double *g = request["g"].vector_of(n),
                     *start = request["start"].optional_vector_of(n);
        Array steps = zeros(n, radii.size), infos(mxCreateCellMatrix(1, radii.size));
        for (int64_t k = 0; k < radii.size; k++) {
            double *d = entries(steps) + k * n;
            if (start) std::copy_n(start, n, d);
            const trsolve_status status =
                std::exchange(has_stepped, true)
                    ? trsolve_step_again(solver.get(), n, radii.data[k], d)
                    : trsolve_step(solver.get(), h.get(), n, g, radii.data[k], d);
            mxSetCell(infos.get(), k, solver.report(status).release());
        }
        Record reply;
        reply.set("d", std::move(steps)).set("infos", std::move(infos));
        return reply;
    }

    Host host;
    int64_t n;
    Operator h;
    Solver solver;
    bool has_stepped = false;
};

}  // namespace gateway

namespace gateway::commands {
namespace {

Record minimize_from_start(Solver &solver, const Objective &f, const Value &request) {
    const Vector start = request["x0"].vector();
    const int64_t n = start.size;
    solver.precondition(request["preconditioner"], n);
    configure(f.get(), request, trsolve_objective_set, trsolve_objective_set_groups);
    check(trsolve_objective_set_bounds(f.get(), n, request["lower"].vector_of(n),
                                       request["upper"].vector_of(n)));
    Array x = column(start.data, n);
    const trsolve_status status = trsolve_minimize(solver.get(), f.get(), n, entries(x));
    // A reusable objective keeps no bounds.
    trsolve_objective_set_bounds(f.get(), n, nullptr, nullptr);
    Record reply;
    reply.set("info", solver.report(status)).set("x", std::move(x));
    reply.set("gradient", solver.vector("gradient", n));
    return reply;
}

}  // namespace

Array step(const Value &request) {
    const auto stepper = std::make_shared<Stepper>(request);
    Record reply = stepper->steps(request);
    if (request["keeps"].number() != 0) reply.set("reference", keep(stepper));
    return reply.finish();
}

Array step_again(const Value &request) {
    const auto stepper = kept_as<std::shared_ptr<Stepper>>(request["work"]);
    // The table and this call hold it, and any other holder is a step that is running.
    if (stepper.use_count() > 2) refuse("a step cannot be taken again from its own callback");
    stepper->host.resume(request);
    stepper->solver.resume(request["solver"]);
    return stepper->steps(request).finish();
}

Array minimize(const Value &request) {
    Host host;
    Solver solver(host, request["solver"]);
    if (mxIsStruct(request["fun"].array))
        return minimize_from_start(solver, kept_as<Objective>(request["fun"]), request).finish();
    // A method that lacks this setting takes no function handle either, and the solve will say so.
    trsolve_solver_set(solver.get(), "always_gradient", request["always_gradient"].number() != 0);
    const Objective f = host.as_objective(request, request["x0"].vector().size);
    return minimize_from_start(solver, f, request).finish();
}

Array least_squares(const Value &request) {
    Host host;
    Solver solver(host, request["solver"]);
    const Objective f = host.as_residuals(request, request["x0"].vector().size);
    Record reply = minimize_from_start(solver, f, request);
    return reply.set("residuals", solver.vector("residuals", request["m"].whole_number())).finish();
}

Array check_derivatives(const Value &request) {
    const Vector x = request["x"].vector();
    Host host;
    const Objective f = host.as_objective(request, x.size);
    host.check(trsolve_objective_check_derivatives(f.get(), x.size, x.data,
                                                   request["tolerance"].number()));
    return zeros(0);
}

Array set_threads(const Value &request) {
    const int64_t count =
        std::clamp<int64_t>(request["count"].whole_number(), INT32_MIN, INT32_MAX);
    check(trsolve_set_threads(static_cast<int32_t>(count)));
    return zeros(0);
}

}  // namespace gateway::commands
