# Functions to minimise.

"""
    Objective(X, y; loss = :logistic, weights = nothing, c = 1, l2 = 1, intercept = false, ...)

The function `l2/2 ‖w‖² + c Σ weights[i] loss(X[i, :]'w + b, y[i])`. With `intercept`, `b` is one
more variable, the last. `loss` is `:logistic`, `:squared_hinge` or `:hinge` (for `y` of ±1),
`:squared`, `:squared_insensitive` or `:absolute` (the last two take `epsilon`), `:log_barrier`, or
`:power` (which takes `power`).

    Objective(f, n; gradient = nothing, hessian = nothing)

A function of `n` variables. Either `f(x)` returns `(value, gradient)`, or it returns the value and
`gradient(x)` the gradient. `hessian(x, v)` returns the Hessian at `x` times `v`; without it,
products come from differences of gradients. A value of `Inf` or `NaN` says that `x` is outside the
domain.

Calling an objective at `x` gives `(value, gradient)`.
"""
struct Objective <: Resource
    handle::Handle
    variables::Int
    "Whether the gradient comes with every value, wanted or not."
    always_gradient::Bool
end

function Objective(X, y::AbstractVector; loss = :logistic, weights = nothing, settings...)
    handle, weight = Handle(:objective), row_weights(weights, length(y))
    using_as(DataMatrix, X) do matrix
        @call trsolve_objective_from_data(matrix::In, length(y)::Int64, doubles(y)::Doubles,
            weight::Doubles, string(loss)::Cstring, handle::Out)
    end
    for (key, value) in settings
        @call trsolve_objective_set(handle::In, key::Cstring, value::Float64)
    end
    Objective(handle, size(X, 2) + Int(get(settings, :intercept, 0)), false)
end

function Objective(f, n::Integer; gradient = nothing, hessian = nothing)
    callback = Callback((evaluate = evaluator(f, gradient), hessian))
    handle = Handle(:objective, callback)
    product = isnothing(hessian) ? C_NULL : hessian_pointer()
    @call trsolve_objective_from_fn(
        n::Int64, value_pointer()::Ptr{Cvoid}, product::Ptr{Cvoid}, callback::Any, handle::Out)
    Objective(handle, n, isnothing(gradient))
end

evaluator(f, gradient) = function (x, wants_gradient)
    value = f(wants_gradient ? copy(x) : x)
    value isa Real || throw(ArgumentError("with `gradient` given, f must return a real number"))
    value, wants_gradient && isfinite(value) ? gradient(x) : nothing
end

evaluator(f, ::Nothing) = function (x, _)
    answer = f(x)
    answer isa Real || return answer
    isfinite(answer) &&
        throw(ArgumentError("f must return (value, gradient), unless `gradient` is given"))
    answer, nothing
end

function (f::Objective)(x::AbstractVector)
    gradient = zeros(length(x))
    value = number() do value
        @call trsolve_objective_evaluate(
            f::In, length(x)::Int64, doubles(x)::Doubles, value::Ref{Float64}, gradient::Doubles)
    end
    (; value, gradient)
end

Base.show(io::IO, f::Objective) = print(io, "Objective of ", f.variables, " variables")

"""
    check_derivatives(f::Objective, x; tolerance = 1e-5)

Compares the gradient and the Hessian product at `x` with differences. A mismatch throws a
[`TRSolveError`](@ref) that names the function and the index, counted from 0.
"""
function check_derivatives(f::Objective, x::AbstractVector; tolerance = 1e-5)
    @call trsolve_objective_check_derivatives(
        f::In, length(x)::Int64, doubles(x)::Doubles, tolerance::Float64)
    nothing
end
