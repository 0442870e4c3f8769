# Steps and minimisation.

"""
    TRSolve.step(H, g, radius; method = :auto, start = nothing, options...) -> Result

Minimises `d'H*d/2 + g'd` over `norm(d) ≤ radius`; the step is `result.x`. `H` is an
[`Operator`](@ref), or anything that makes one: a matrix, a function or an object with `mul!`.

`method` is `:auto`, `:mscg`, `:steihaug`, `:lanczos`, `:subspace`, `:pg`, `:apg` or `:exact`. On
indefinite `H`, only `:auto`, `:lanczos` and `:exact` promise the global minimum. `start` is a step
to begin from. The options are those of [`minimize`](@ref); `convex = true` promises that `H` is
positive semidefinite, which saves products.
"""
function step(H, g::AbstractVector, radius::Real; start = nothing, options...)
    n = length(g)
    d = isnothing(start) ? zeros(n) : Vector{Float64}(start)
    length(d) == n || throw(DimensionMismatch("start has length $(length(d)), but g has $n"))
    warm_start = isnothing(start) ? nothing : true
    using_as(Operator, H, n) do operator
        with_solver(d, n; warm_start, options...) do solver
            @call trsolve_step(
                solver::In, operator::In, n::Int64, doubles(g)::Doubles, radius::Float64, d::Doubles)
        end
    end
end

"""
    mscg(H, g, radius, [tolerance]; options...) -> Result

[`TRSolve.step`](@ref) by multi-stage conjugate gradients, for positive definite `H`.
"""
mscg(H, g, radius, tolerance = nothing; options...) =
    step(H, g, radius; method = :mscg, tolerance, options...)

"""
    minimize(f, x0; gradient = nothing, hessian = nothing, method = :auto, options...) -> Result
    minimize(f::Objective, [x0]; method = :auto, options...) -> Result

Minimises a smooth function from `x0`, which is left unchanged; the minimiser is `result.x`. See
[`Objective`](@ref) for the forms of `f`, `gradient` and `hessian`. `method` is `:auto`, `:tron`,
`:newton`, `:cgso` or `:ncg`, and over data also `:common_directions` or `:dual`.

# Options

  - Any setting of the C interface, such as `tolerance`, `max_iterations`, `max_seconds`, `verbose`
    or `radius_rule = :old`.
  - `history = true` keeps the figures of each iteration in `result.history`.
  - `callback(state)` runs at the start and after each iteration, and returns `true` to stop. `state`
    has the figures of a [`Result`](@ref), and `x` (`nothing` where it has not been formed).
  - `preconditioner` is `:auto`, `:none`, `:diagonal`, or an operator that applies `M⁻¹`.

# Example

```julia
minimize(x -> (sum(cosh, x), sinh.(x)), [1.0, 2.0]; hessian = (x, v) -> cosh.(x) .* v)
```
"""
function minimize(f::Objective, x0::AbstractVector = zeros(f.variables); options...)
    x = Vector{Float64}(x0)
    always_gradient = f.always_gradient ? true : nothing
    with_solver(x, length(x); always_gradient, options...) do solver
        @call trsolve_minimize(solver::In, f::In, length(x)::Int64, x::Doubles)
    end
end

minimize(f, x0::AbstractVector; gradient = nothing, hessian = nothing, options...) =
    closing(objective -> minimize(objective, x0; options...), Objective(f, length(x0); gradient, hessian))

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
