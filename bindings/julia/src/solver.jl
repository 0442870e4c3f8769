# Keyword options as a solver that lasts for one call.

"""
Calls `solve(solver)`, which writes `x` and returns what `checked` does, and gives its `Result`.
`n` is the number of variables, and `vectors` has the sizes of the gradient, the residuals and the constraints.
`read_jacobian(solver, x)` gives the Jacobian, if the solve leaves one. `own_keys` are the keywords that the
caller has taken, for the message about an unknown one.
"""
function with_solver(solve, x, n, vectors = (0, 0, 0), read_jacobian = nothing; method = :auto, history = false,
        callback = nothing, reusable = false, own_keys = (), options...)
    past = Figures[]
    # Always set, since it is also where Ctrl-C stops a solve that calls no other Julia code.
    progress = Callback(watcher(history ? past : nothing, callback, isempty(x) ? (n,) : size(x)))
    solver, is_kept = Handle(:solver, Any[past, progress]), false
    try
        @call trsolve_solver_new(string(method)::Cstring, solver::Out)
        @call trsolve_solver_set_progress(solver::In, progress_pointer(progress)::In, address(progress)::In)
        for (key, value) in options
            is_operator = key == :preconditioner && !(value isa Union{Name,Nothing})
            is_operator ? precondition(solver, value, n) :
                listing(() -> set(solver, key, value), (own_keys..., :method, :history, :callback))
        end
        result = report(solver, solve(solver), x, vectors, reusable, read_jacobian)
        is_kept = reusable || result.covariance isa Entries || result.jacobian isa Entries
        result
    finally
        is_kept || close(solver)
    end
end

function report(solver, (status, message), x, vectors, is_kept, read_jacobian = nothing)
    method = Ref{Ptr{UInt8}}()
    @call trsolve_solver_get_text(solver::In, "method"::Cstring, method::Ref{Ptr{UInt8}})
    name, history = Symbol(unsafe_string(method[])), copy(first(solver.roots))
    empty!(first(solver.roots))
    shape, m, rows = vectors
    gradient, residuals = read_vector(solver, :gradient, shape), read_vector(solver, :residuals, m)
    n = length(gradient)
    mask = n > 0 ? BitArray(read_vector(solver, :undetermined_mask, shape)) : nothing
    errors, covariance = n > 0 && has_matrix(solver, :covariance) ?
        (read_vector(solver, :standard_errors, shape), formed_if_small(Entries(solver, :covariance, (n, n)))) :
        (nothing, nothing)
    jacobian = !isnothing(read_jacobian) && has_matrix(solver, :jacobian) ? read_jacobian(solver, x) : nothing
    constraints, multipliers = read_vector(solver, :constraints, rows), read_vector(solver, :multipliers, rows)
    bound_multipliers = read_vector(solver, :bound_multipliers, rows > 0 ? shape : 0)
    Result(x, status, message, history, figures(solver), name, gradient, residuals, mask, errors, covariance,
        jacobian, constraints, multipliers, bound_multipliers, is_kept ? solver : nothing)
end

function read_vector(solver, key, shape)
    vector = zeros(shape)
    isempty(vector) || @call trsolve_solver_get_vector(solver::In, key::Cstring, length(vector)::Int64, vector::Doubles)
    vector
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
function set(solver, key, value)
    # The name comes first, since no value would suit one that the library does not know.
    try
        set(solver, key, NaN)
    catch failure
        failure isa TRSolveError && !startswith(failure.message, "\"$key\" is not") || rethrow()
    end
    throw(ArgumentError("the option $key takes a number or a name, not a $(typeof(value))"))
end

precondition(solver, factors::Factorization, n) = precondition(solver, v -> factors \ v, n)
precondition(solver, inverse, n) = using_as(Operator, inverse, n) do operator
    push!(solver.roots, operator)
    @call trsolve_solver_set_preconditioner(solver::In, operator::In)
end
