# Functions to minimise.

"""
    Objective(X, y; loss = :logistic, weights = nothing, c = 1, l2 = 1, intercept = false, ...)

The function `l2/2 ‖w‖² + c Σ weights[i] loss(X[i, :]'w + b, y[i])`. With `intercept`, `b` is one
more variable, the last. `loss` is `:logistic`, `:squared_hinge` or `:hinge` (for `y` of ±1),
`:squared`, `:squared_insensitive` or `:absolute` (the last two take `epsilon`), `:log_barrier`,
`:power` or `:tweedie` (which take `power`), `:huber` (which takes `loss_scale`), `:poisson` or
`:multinomial` (for `y` from 0, class by class). `offset` has a known number for each row, which is
added to its score, and `l2_weights` a factor on `l2` for each column.

    Objective(f, n; gradient = nothing, hessian = nothing)

A function of `n` variables, or of an array of the size `n`. A value of `Inf` or `NaN`, or a
`DomainError`, says that `x` is outside the domain.

  - `f(x)` returns `(value, gradient)`; or `f(G, x)` fills `G` and returns the value, as does Optim's
    `fg!(F, G, x)`; or `f(x)` returns the value, and `gradient` is given.
  - `gradient` is `gradient(x)`, `gradient(G, x)` or `:differences`.
  - `hessian(x, v)` returns the Hessian at `x` times `v`, `hessian(out, x, v)` writes that,
    `hessian(x)` returns a sparse or dense matrix, and Optim's `hessian(H, x)` fills a dense one. A function
    of two arguments may be called once to tell which it is. Without any, gradients are differenced.

Either kind takes `lower` and `upper` (a number, or one for each variable), `l1`, `l1_bound`, `groups`
(collections of indices, whose norms `l1` weighs), `group_weights` and `constraints` (a
[`Constraint`](@ref), or a collection of them).

Calling an objective at `x` gives `(value, gradient)`.
"""
struct Objective <: Resource
    handle::Handle
    variables::Int
    "Whether the gradient comes with every value, wanted or not."
    always_gradient::Bool
    "The rows of all its constraints."
    rows::Int
end

Objective(handle::Handle, variables, always_gradient) = Objective(handle, variables, always_gradient, 0)

function Objective(X, y::AbstractVector; loss = :logistic, weights = nothing, settings...)
    check_labels(X, y)
    handle, weight = Handle(:objective, []), row_weights(weights, length(y))
    using_as(DataMatrix, X) do matrix
        @call trsolve_objective_from_data(matrix::In, length(y)::Int64, doubles(y)::Doubles,
            weight::Doubles, string(loss)::Cstring, handle::Out)
    end
    classes = Symbol(loss) == :multinomial ? Int(maximum(y; init = 1)) + 1 : 1
    variables = classes * (size(X, 2) + Int(get(settings, :intercept, 0)))
    configure(Objective(handle, variables, false), zeros(variables); settings...)
end

Objective(f, n::Union{Integer,Dims}; settings...) = function_objective(f, zeros(n); settings...)

function function_objective(f, x0; gradient = nothing, hessian = nothing, settings...)
    shape, variables = size(x0), length(x0)
    second, is_matrix = isnothing(hessian) ? (nothing, false) : hessian_callback(hessian, within_bounds(x0; settings...))
    callback = Callback(ValueAndProduct(within_domain(value_callback(f, gradient, shape)), second))
    builder = Callback(second)
    handle, user = Handle(:objective, Any[callback, builder]), address(callback)
    if gradient === :differences
        isnothing(hessian) || throw(ArgumentError("`hessian` needs a gradient"))
        @call trsolve_objective_from_value(variables::Int64, value_pointer(callback)::In, user::In, handle::Out)
    else
        product = isnothing(hessian) || is_matrix ? C_NULL : hessian_pointer(callback)
        @call trsolve_objective_from_fn(variables::Int64, value_pointer(callback)::In, product::In, user::In, handle::Out)
    end
    is_matrix && @call trsolve_objective_set_hessian_builder(handle::In, builder_pointer(builder)::In, address(builder)::In)
    configure(Objective(handle, variables, isnothing(gradient)), x0; settings...)
end

function residual_objective(residuals, x0, m; jacobian = nothing, pattern = nothing, loss = :linear, settings...)
    handle = residual_handle(residuals, size(x0), m, jacobian, pattern, "the result of `residuals`")
    @call trsolve_objective_set_text(handle::In, "loss"::Cstring, string(loss)::Cstring)
    configure(Objective(handle, length(x0), false), x0; settings...)
end

function residual_handle(residuals, shape, m, jacobian, pattern, what)
    checked_residuals = takes(residuals, 1, shape) ? x -> numeric(residuals(x), what) : residuals
    fill_residuals = mapping(checked_residuals, shape, (m,), what)
    callback = Callback(within_domain((_, x, _, r) -> fill_residuals(x, r)))
    is_matrix = !isnothing(jacobian) && takes(jacobian, 1, shape)
    derivative = Callback(is_matrix ? builder_callback(jacobian, shape) : (n, x, m, transpose, v, out) -> begin
        from, to = transpose == 1 ? (m, n) : (n, m)
        copy_out(out, to, jacobian(copy_in(x, shape), copy_in(v, from), transpose == 1), "the Jacobian's product")
    end)
    handle, user = Handle(:objective, Any[callback, derivative]), address(derivative)
    @call trsolve_objective_from_residuals(
        prod(shape)::Int64, m::Int64, residual_pointer(callback)::In, address(callback)::In, handle::Out)
    if is_matrix
        @call trsolve_objective_set_jacobian_builder(handle::In, builder_pointer(derivative)::In, user::In)
    elseif !isnothing(jacobian)
        @call trsolve_objective_set_jacobian_product(handle::In, jacobian_pointer(derivative)::In, user::In)
    elseif !isnothing(pattern)
        @call trsolve_objective_set_jacobian_pattern(handle::In, nnz(pattern)::Int64, pattern.colptr::Ptr{Int64},
            pattern.rowval::Ptr{Int64}, (BY_COLUMN | ONE_BASED)::UInt32)
    end
    handle
end

"The entries that a sparse matrix stores, or the nonzeros of any other."
as_pattern(::Nothing, _) = nothing
function as_pattern(given::AbstractMatrix, shape)
    size(given) == shape || throw(DimensionMismatch("jacobian_pattern has the size $(size(given)), not $shape"))
    stored = as_csc(given)
    SparseMatrixCSC{Bool,Int64}(shape..., Vector{Int64}(stored.colptr), Vector{Int64}(stored.rowval[1:nnz(stored)]),
        fill(true, nnz(stored)))
end

"The keywords of `minimize` that belong to the objective."
const OBJECTIVE_KEYS = (:gradient, :hessian, :jacobian, :lower, :upper, :l1, :l1_bound, :groups, :group_weights,
    :constraints)
"The same for `least_squares`."
const RESIDUAL_KEYS = (OBJECTIVE_KEYS..., :loss, :loss_scale, :sigma, :equations)

"Gives `f` its settings. A constraint may be called at `x0`, moved within the bounds, to count its rows."
function configure(f::Objective, x0; lower = -Inf, upper = Inf, groups = nothing, group_weights = nothing,
        constraints = nothing, settings...)
    listing((:lower, :upper, :constraints, :groups, :group_weights)) do
        for (key, value) in settings
            if value isa AbstractVector
                @call trsolve_objective_set_vector(f::In, key::Cstring, length(value)::Int64, doubles(value)::Doubles)
            elseif !isnothing(value)
                @call trsolve_objective_set(f::In, key::Cstring, value::Float64)
            end
        end
    end
    low, high = side(lower, f.variables), side(upper, f.variables)
    @call trsolve_objective_set_bounds(f::In, f.variables::Int64, low::Doubles, high::Doubles)
    with_groups(groups, group_weights) do start, index, weight
        @call trsolve_objective_set_groups(
            f::In, (length(start) - 1)::Int64, start::Ptr{Int64}, length(index)::Int64, index::Ptr{Int64}, weight::Doubles)
    end
    isnothing(constraints) && return f
    start = within_bounds(x0; lower, upper)
    rows = sum(block -> constrain(f, block, start), blocks_of(constraints); init = 0)
    Objective(f.handle, f.variables, f.always_gradient, rows)
end

"The point at which the library starts."
within_bounds(x0; lower = -Inf, upper = Inf, _...) =
    reshape(clamp.(doubles(vec(x0)), side(lower, length(x0)), side(upper, length(x0))), size(x0))

side(bound::Real, n, _ = "") = fill(Float64(bound), n)
side(bound::AbstractArray, n, what = "variables") = length(bound) == n ? doubles(vec(bound)) :
    throw(DimensionMismatch("there are $(length(bound)) bounds for $n $what"))

"Calls `use` with the starts, members and weights of the groups, if there are any."
function with_groups(use, groups, weights)
    isnothing(groups) && return isnothing(weights) || throw(ArgumentError("`group_weights` needs `groups`"))
    index = Int64[j - 1 for group in groups for j in group]
    all(>=(0), index) || throw(ArgumentError("the members of `groups` count from 1"))
    use(Int64[0; cumsum([length(group) for group in groups])], index, row_weights(weights, length(groups), "groups"))
end

function (f::Objective)(x::AbstractArray)
    gradient = zeros(size(x))
    value = number() do value
        @call trsolve_objective_evaluate(
            f::In, length(x)::Int64, doubles(vec(x))::Doubles, value::Ref{Float64}, gradient::Doubles)
    end
    (; value, gradient)
end

Base.show(io::IO, f::Objective) = print(io, "Objective of ", f.variables, " variables")

"""
    check_derivatives(f::Objective, x; tolerance = 1e-5)

Compares the gradient, the Hessian product and the derivatives of any constraints at `x` with differences.
A mismatch throws a [`TRSolveError`](@ref) that names the function and the index, counted from 0.
"""
function check_derivatives(f::Objective, x::AbstractArray; tolerance = 1e-5)
    @call trsolve_objective_check_derivatives(
        f::In, length(x)::Int64, doubles(vec(x))::Doubles, tolerance::Float64)
    nothing
end
