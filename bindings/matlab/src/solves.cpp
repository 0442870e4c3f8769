// Steps and minimisations.

#include <algorithm>

#include "commands.hpp"
#include "solver.hpp"

namespace gateway::commands {

Array step(const Value &request) {
    const Vector g = request["g"].vector(), radii = request["radius"].vector();
    if (radii.size == 0) refuse("radius must not be empty");
    const int64_t n = g.size;
    Host host;
    const Operator h = host.as_operator(request["H"], n);
    Solver solver(host, request["solver"]);
    solver.precondition(request["preconditioner"], n);
    const double *start = request["start"].optional_vector_of(n);
    if (start) check(trsolve_solver_set(solver.get(), "warm_start", 1));

    Array steps = zeros(n, radii.size), infos(mxCreateCellMatrix(1, radii.size));
    for (int64_t k = 0; k < radii.size; k++) {
        double *d = entries(steps) + k * n;
        if (start) std::copy_n(start, n, d);
        const trsolve_status status =
            k == 0 ? trsolve_step(solver.get(), h.get(), n, g.data, radii.data[k], d)
                   : trsolve_step_again(solver.get(), n, radii.data[k], d);
        mxSetCell(infos.get(), k, solver.report(status).release());
    }
    return Record().set("d", std::move(steps)).set("infos", std::move(infos)).finish();
}

Array minimize(const Value &request) {
    const Vector start = request["x0"].vector();
    const Value fun = request["fun"];
    Host host;
    Solver solver(host, request["solver"]);
    solver.precondition(request["preconditioner"], start.size);
    // A method that lacks this setting takes no function handle either, and the solve will say so.
    const bool always_gradient = request["always_gradient"].number() != 0;
    if (fun.is_function()) trsolve_solver_set(solver.get(), "always_gradient", always_gradient);
    const Objective f = mxIsStruct(fun.array) ? kept_as<Objective>(fun)
                                              : host.as_objective(fun, request["hessian"],
                                                                  start.size, always_gradient);

    Array x = column(start.data, start.size);
    Array info = solver.report(trsolve_minimize(solver.get(), f.get(), start.size, entries(x)));
    return Record().set("x", std::move(x)).set("info", std::move(info)).finish();
}

Array check_derivatives(const Value &request) {
    const Vector x = request["x"].vector();
    Host host;
    const Objective f = host.as_objective(request["fun"], request["hessian"], x.size, true);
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
