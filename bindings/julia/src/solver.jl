# Keyword options as a solver that lasts for one call.

"""
Calls `solve(solver)`, which writes `x` and returns what `checked` does, and gives its `Result`.
`n` is the number of variables, and `vectors` has the sizes of the gradient and the residuals.
"""
function with_solver(solve, x, n, vectors = (0, 0); method = :auto, history = false, callback = nothing,
        reusable = false, options...)
    past = Figures[]
    # Always set, since it is also where Ctrl-C stops a solve that calls no other Julia code.
    progress = Callback(watcher(history ? past : nothing, callback, isempty(x) ? (n,) : size(x)))
    solver, is_kept = Handle(:solver, Any[past, progress]), false
    try
        @call trsolve_solver_new(string(method)::Cstring, solver::Out)
        @call trsolve_solver_set_progress(solver::In, progress_pointer(progress)::In, address(progress)::In)
        for (key, value) in options
            is_operator = key == :preconditioner && !(value isa Union{Name,Nothing})
            is_operator ? precondition(solver, value, n) : set(solver, key, value)
        end
        result = report(solver, solve(solver), x, vectors, reusable)
        is_kept = reusable
        result
    finally
        is_kept || close(solver)
    end
end

function report(solver, (status, message), x, vectors, is_kept)
    method, (gradient, residuals) = Ref{Ptr{UInt8}}(), map(zeros, vectors)
    @call trsolve_solver_get_text(solver::In, "method"::Cstring, method::Ref{Ptr{UInt8}})
    name, history = Symbol(unsafe_string(method[])), copy(first(solver.roots))
    empty!(first(solver.roots))
    for (key, vector) in pairs((; gradient, residuals))
        isempty(vector) || @call trsolve_solver_get_vector(solver::In, key::Cstring, length(vector)::Int64, vector::Doubles)
    end
    Result(x, status, message, history, figures(solver), name, gradient, residuals, is_kept ? solver : nothing)
end

watcher(past, callback, shape) = function (solver, _, x)
    isnothing(past) && isnothing(callback) && return 0
    now = figures(solver)
    isnothing(past) || push!(past, now)
    isnothing(callback) && return 0
    Int(callback((; now..., x = x == C_NULL ? nothing : copy_in(x, shape))) === true)
end

const Name = Union{Symbol,AbstractString}

set(solver, key, ::Nothing) = nothing
set(solver, key, value::Real) = @call trsolve_solver_set(solver::In, key::Cstring, value::Float64)
set(solver, key, value::Name) =
    @call trsolve_solver_set_text(solver::In, key::Cstring, string(value)::Cstring)
set(solver, key, value) =
    throw(ArgumentError("the option $key takes a number or a name, not a $(typeof(value))"))

precondition(solver, factors::Factorization, n) = precondition(solver, v -> factors \ v, n)
precondition(solver, inverse, n) = using_as(Operator, inverse, n) do operator
    push!(solver.roots, operator)
    @call trsolve_solver_set_preconditioner(solver::In, operator::In)
end
