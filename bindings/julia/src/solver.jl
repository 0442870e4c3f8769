# Keyword options as a solver that lasts for one call.

"""
Calls `solve(solver)`, which writes `x` and returns what `checked` does, and gives its `Result`.
`n` is the number of variables.
"""
function with_solver(solve, x, n; method = :auto, history = false, callback = nothing, options...)
    past = Figures[]
    # Always set, since it is also where Ctrl-C stops a solve that calls no other Julia code.
    progress = Callback(watcher(history ? past : nothing, callback))
    closing(Handle(:solver, Any[progress])) do solver
        @call trsolve_solver_new(string(method)::Cstring, solver::Out)
        @call trsolve_solver_set_progress(solver::In, progress_pointer()::Ptr{Cvoid}, progress::Any)
        for (key, value) in options
            is_operator = key == :preconditioner && !(value isa Union{Name,Nothing})
            is_operator ? precondition(solver, value, n) : set(solver, key, value)
        end
        status, message = solve(solver)
        Result(x, status, message, past, figures(solver))
    end
end

watcher(past, callback) = function (solver, n, x)
    isnothing(past) && isnothing(callback) && return false
    now = figures(solver)
    isnothing(past) || push!(past, now)
    isnothing(callback) && return false
    callback((; now..., x = x == C_NULL ? nothing : copy_in(x, n))) === true
end

const Name = Union{Symbol,AbstractString}

set(solver, key, ::Nothing) = nothing
set(solver, key, value::Real) = @call trsolve_solver_set(solver::In, key::Cstring, value::Float64)
set(solver, key, value::Name) =
    @call trsolve_solver_set_text(solver::In, key::Cstring, string(value)::Cstring)
set(solver, key, value) =
    throw(ArgumentError("the option $key takes a number or a name, not a $(typeof(value))"))

precondition(solver, inverse, n) = using_as(Operator, inverse, n) do operator
    push!(solver.roots, operator)
    @call trsolve_solver_set_preconditioner(solver::In, operator::In)
end
