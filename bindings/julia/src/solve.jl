# Steps and minimisation.

"""
    TRSolve.step(H, g, radius; method = :auto, start = nothing, options...) -> Result

Minimises `d'H*d/2 + g'd` over `norm(d) ≤ radius`; the step is `result.x`. `H` is an
[`Operator`](@ref), or anything that makes one: a matrix, a function or an object with `mul!`.

`method` is `:auto`, `:mscg`, `:steihaug`, `:lanczos`, `:subspace`, `:pg`, `:apg` or `:exact`. On
indefinite `H`, only `:auto`, `:lanczos` and `:exact` promise the global minimum. `start` is a step
to begin from. The options are those of [`minimize`](@ref); `convex = true` promises that `H` is
positive semidefinite, which saves products. With `reusable = true` the result keeps the work of the
solve, for [`step_again`](@ref).
"""
function step(H, g::AbstractVector, radius::Real; start = nothing, options...)
    n = length(g)
    d = isnothing(start) ? zeros(n) : Vector{Float64}(start)
    length(d) == n || throw(DimensionMismatch("start has length $(length(d)), but g has $n"))
    warm_start = isnothing(start) ? nothing : true
    H isa Union{AbstractMatrix,DataMatrix} && size(H) != (n, n) &&
        throw(DimensionMismatch("g has length $n, but H is $(join(size(H), '×'))"))
    H isa Operator && H.n != n && throw(TRSolveError(:invalid_argument, "g has length $n, but H is $(H.n)×$(H.n)"))
    using_as(Operator, H, n) do operator
        with_solver(d, n; warm_start, own_keys = (:start, :reusable), options...) do solver
            push!(solver.roots, operator)
            @call trsolve_step(
                solver::In, operator::In, n::Int64, doubles(g)::Doubles, radius::Float64, d::Doubles)
        end
    end
end

"""
    step_again(result, radius) -> Result

The step of `result`, which was `reusable`, with another radius. A smaller one costs about one product.
"""
function step_again(last::Result, radius::Real)
    solver, d = last.work, copy(last.x)
    isnothing(solver) && throw(ArgumentError("step_again needs the result of a step with `reusable = true`"))
    report(solver, @call(trsolve_step_again(solver::In, length(d)::Int64, radius::Float64, d::Doubles)), d, (0, 0, 0), true)
end

"""
    mscg(H, g, radius, [tolerance]; options...) -> Result

[`TRSolve.step`](@ref) by multi-stage conjugate gradients, for positive definite `H`.
"""
mscg(H, g, radius, tolerance = nothing; options...) =
    step(H, g, radius; method = :mscg, tolerance, options...)

"""
    minimize(f, x0; gradient = nothing, hessian = nothing, method = :auto, options...) -> Result
    minimize(f, gradient, [hessian], x0; options...) -> Result
    minimize(f::Objective, [x0]; method = :auto, options...) -> Result

Minimises a smooth function from the array `x0`, which is left unchanged; the minimiser is `result.x`,
of the same size. An `f` that returns its value alone is differenced, which one call at the start finds out.
See [`Objective`](@ref) for the other forms of `f`, for those of `gradient` and `hessian`, and for bounds
and penalties. `method` is `:auto`, `:tron`, `:lbfgs`, `:newton`, `:cgso`, `:ncg`, `:pg` or `:apg`, and
over data also `:common_directions`, `:dual`, `:coordinate` or `:admm`.

# Options

  - Any setting of the C interface, such as `tolerance`, `max_iterations`, `max_seconds`, `verbose`
    or `radius_rule = :old`.
  - `noise` is the absolute error in a value of `f`, which is otherwise measured. `max_step` is the most
    that any variable moves in one trial.
  - `covariance = true` gives `result.standard_errors` and `result.covariance`, taking `f` for a negative
    log-likelihood, or for a sum of squares if it is over data with the loss `:squared`.
  - `constraints` is a [`Constraint`](@ref) or a collection of them, for `:auto` and `:tron`. They are met
    to `feasibility_tolerance` (1e-8), or the status is not `:ok`.
  - `history = true` keeps the figures of each iteration in `result.history`.
  - `callback(state)` runs at the start and after each iteration, and returns `true` to stop. `state`
    has the figures of a [`Result`](@ref), and `x` (`nothing` where it has not been formed).
  - `preconditioner` is `:auto`, `:none`, `:diagonal`, `:cholesky`, a factorisation of `M`, or a
    matrix or an operator that applies `M⁻¹`.

# Example

```julia
minimize(x -> (sum(cosh, x), sinh.(x)), [1.0, 2.0]; hessian = (x, v) -> cosh.(x) .* v)
```
"""
minimize(f::Objective, x0::AbstractArray = zeros(f.variables); options...) = descend(f, x0, 0; options...)
minimize(f, gradient, x0::AbstractArray; options...) = minimize(f, x0; gradient, options...)
minimize(f, gradient, hessian, x0::AbstractArray; options...) = minimize(f, x0; gradient, hessian, options...)
minimize(arguments...; options...) = refuse_start()

function minimize(f, x0::AbstractArray; gradient = nothing, options...)
    own, others = split_keys(options, OBJECTIVE_KEYS)
    is_alone = isnothing(gradient) && takes(f, 1, size(x0)) && f(within_bounds(x0; options...)) isa Real
    objective = function_objective(f, x0; gradient = is_alone ? :differences : gradient, own...)
    closing(it -> descend(it, x0, 0; own_keys = setdiff(OBJECTIVE_KEYS, (:jacobian,)), others...), objective)
end

split_keys(options, keys) = [it for it in options if it.first in keys], [it for it in options if it.first ∉ keys]

function descend(f::Objective, x0, m, read_jacobian = nothing; options...)
    misplaced, _ = split_keys(options, OBJECTIVE_KEYS)
    isempty(misplaced) || throw(ArgumentError("give `$(misplaced[1].first)` to the Objective itself"))
    x = Array{Float64}(x0)
    always_gradient = f.always_gradient ? true : nothing
    with_solver(x, length(x), (size(x), m, f.rows), read_jacobian; always_gradient, options...) do solver
        @call trsolve_minimize(solver::In, f::In, length(x)::Int64, x::Doubles)
    end
end

"""
    least_squares(residuals, x0, [m]; jacobian = nothing, options...) -> Result

Minimises half the sum of the squares of `residuals(x)`. Given their number `m`, `residuals(r, x)` may
write them in place. `jacobian(x)` returns a sparse or dense matrix, `jacobian(J, x)` fills a dense one, or
`jacobian(x, v, transpose)` returns its product; without it, the residuals are differenced. The options are those of [`minimize`](@ref), and:

  - `jacobian_pattern`: in place of `jacobian`, a matrix whose stored entries (if dense, nonzeros) say where
    the Jacobian may be nonzero. It then takes few differences, and `result.jacobian` is sparse.
  - `loss`: `:linear`, or the robust `:huber`, `:soft_l1`, `:cauchy` or `:arctan`, which depart from the
    square at residuals of about `loss_scale` (1).
  - `sigma`: the standard deviation of a residual, for `covariance = true`. It is otherwise estimated.
"""
function least_squares(residuals, x0::AbstractArray, m::Union{Integer,Nothing} = nothing;
        jacobian = nothing, jacobian_pattern = nothing, options...)
    own, others = split_keys(options, RESIDUAL_KEYS)
    isnothing(m) && !takes(residuals, 1, size(x0)) && throw(ArgumentError(
        "the function must have the form f(x), or f!(r, x) with the number m of residuals after x0"))
    first = isnothing(m) ? residuals(within_bounds(x0; options...)) : nothing
    count = isnothing(m) ? length(first) : Int(m)
    # A copy, since the function may return the same array each time.
    first = first isa AbstractMatrix{<:Real} ? Matrix{Float64}(first) : nothing
    shape = (count, length(x0))
    pattern = as_pattern(jacobian_pattern, shape)
    jacobian = returning(jacobian, size(x0), count)
    objective = residual_objective(residuals, x0, count; jacobian, pattern, own...)
    reader = jacobian_reader(jacobian, pattern, shape)
    own_keys = setdiff((RESIDUAL_KEYS..., :jacobian_pattern), (:gradient, :hessian))
    result = closing(f -> descend(f, x0, count, reader; own_keys, others...), objective)
    warn_of_broadcast(first, result.residuals)
    result
end

least_squares(residuals, x0::Union{Number,Tuple,Function}, m = nothing; options...) = refuse_start()

# The user's own function is called once more, because only it knows where its entries are.
jacobian_reader(jacobian, pattern, shape) = function (solver, x)
    isnothing(jacobian) || return jacobian(copy(x))
    entries = Entries(solver, :jacobian, shape)
    isnothing(pattern) && return formed_if_small(entries)
    rows, columns, _ = findnz(pattern)
    sparse(rows, columns, entries[CartesianIndex.(rows, columns)], shape...)
end

"""
    root(equations, x0, [m]; options...) -> Result

Solves `equations(x) = 0`, with the arguments of [`least_squares`](@ref). The status is `:ok` only at a
root, and `:infeasible` where the residuals are locally least but not zero.
"""
root(arguments...; options...) = least_squares(arguments...; options..., equations = true)

"""
    tron(f, x0; options...) -> Result

[`minimize`](@ref) by trust-region Newton.
"""
tron(arguments...; options...) = minimize(arguments...; method = :tron, options...)

"""
    cgso(f, x0; options...) -> Result

[`minimize`](@ref) by conjugate gradients with subspace optimisation.
"""
cgso(arguments...; options...) = minimize(arguments...; method = :cgso, options...)
