# Training, cross-validation and the search for c.

const TRAINER_KEYS = (:c, :l2, :intercept, :epsilon, :power, :loss_scale, :zero_based, :l1, :l1_bound, :balanced)
const TRAINING_KEYS = (:loss, TRAINER_KEYS..., :weights, :class_weights, :score, :groups, :group_weights, :offset, :l2_weights)

"Calls `fit(solver, trainer, matrix, weight)` with each option given to the object that takes it."
function with_trainer(fit, X, y, own_keys...; loss = :logistic, weights = nothing, class_weights = (),
        score = nothing, groups = nothing, group_weights = nothing, offset = nothing, l2_weights = nothing, options...)
    check_labels(X, y)
    weight = row_weights(weights, length(y))
    result = closing(Handle(:trainer)) do trainer
        @call trsolve_trainer_new(string(loss)::Cstring, trainer::Out)
        for key in intersect(keys(options), TRAINER_KEYS)
            @call trsolve_trainer_set(trainer::In, key::Cstring, options[key]::Float64)
        end
        for (key, values) in pairs((; offset, l2_weights))
            isnothing(values) ||
                @call trsolve_trainer_set_vector(trainer::In, key::Cstring, length(values)::Int64, doubles(values)::Doubles)
        end
        isnothing(score) || @call trsolve_trainer_set_text(trainer::In, "score"::Cstring, string(score)::Cstring)
        with_groups(groups, group_weights) do start, index, factor
            @call trsolve_trainer_set_groups(trainer::In, (length(start) - 1)::Int64, start::Ptr{Int64},
                length(index)::Int64, index::Ptr{Int64}, factor::Doubles)
        end
        for (label, factor) in class_weights
            @call trsolve_trainer_set_class_weight(trainer::In, label::Int64, factor::Float64)
        end
        variables = size(X, 2) + Int(get(options, :intercept, 0))
        others = (option for option in options if option.first ∉ TRAINER_KEYS)
        using_as(DataMatrix, X, BORROW) do matrix
            with_solver(solver -> fit(solver, trainer, matrix, weight), Float64[], variables;
                own_keys = (own_keys..., TRAINING_KEYS...), others...)
        end
    end
    result.status == :interrupted && throw(TRSolveError(result.status, result.message))
    result.status == :ok || @warn "Training stopped short of the tolerance: $(result.message)"
    result
end

"""
    train(X, y; loss = :logistic, c = 1, intercept = false, options...) -> Model

Fits a linear model to the rows of `X`. With a loss that classifies, `y` may hold any whole numbers,
and more than two classes are each set against the rest, unless the loss is `:multinomial`.

It takes the keywords of [`Objective`](@ref) over data and of [`minimize`](@ref), and also
`class_weights` (such as `Dict(1 => 5)`), `balanced`, and `zero_based` (from [`read_libsvm`](@ref)). Stopping at a
limit gives a model and a warning; being stopped by `callback` is an error.
"""
function train(X, y::AbstractVector; options...)
    model = Handle(:model)
    result = with_trainer(X, y; options...) do solver, trainer, matrix, weight
        @call trsolve_train(solver::In, trainer::In, matrix::In, length(y)::Int64,
            doubles(y)::Doubles, weight::Doubles, model::Out)
    end
    Model(model, result)
end

"""
    score, predictions, result = cross_validate(X, y; folds = 5, options...)

Cross-validates [`train`](@ref). `score` is the accuracy, or for a regression the mean squared error,
unless the keyword `score` names another, such as `:auc`.
"""
function cross_validate(X, y::AbstractVector; folds::Integer = 5, options...)
    score, predictions = Ref(0.0), zeros(length(y))
    result = with_trainer(X, y, :folds; options...) do solver, trainer, matrix, weight
        @call trsolve_cross_validate(solver::In, trainer::In, matrix::In, length(y)::Int64,
            doubles(y)::Doubles, weight::Doubles, folds::Int64, predictions::Doubles, score::Doubles)
    end
    (; score = score[], predictions, result)
end

"""
    c, score, result, curve, best_at_end = search_c(X, y; folds = 5, options...)

The best of rising values of `c` by [`cross_validate`](@ref), with its score.
"""
function search_c(X, y::AbstractVector; folds::Integer = 5, options...)
    c, score, found = Ref(0.0), Ref(0.0), Ref{Any}()
    result = with_trainer(X, y, :folds; options...) do solver, trainer, matrix, weight
        outcome = @call trsolve_search_c(solver::In, trainer::In, matrix::In, length(y)::Int64,
            doubles(y)::Doubles, weight::Doubles, folds::Int64, c::Doubles, score::Doubles)
        points, best_at_end = map((:curve_points, :best_at_end)) do key
            Int(number(value -> @call trsolve_solver_get(solver::In, key::Cstring, value::Ref{Float64})))
        end
        curve = (c = zeros(points), score = zeros(points), loss = zeros(points))
        @call trsolve_solver_curve(solver::In, points::Int64, curve.c::Doubles, curve.score::Doubles, curve.loss::Doubles)
        found[] = (; curve, best_at_end)
        outcome
    end
    (; c = c[], score = score[], result, found[]...)
end

"""
    (; models, values, scores, losses, best, result) = train_path(X, y; along = :l1, grid = 30, folds = 5, options...)

[`train`](@ref) at each value of `l1` or `c` in `grid`, or at that many from the one at which every
weight is zero. With `folds = 0` the scores are `NaN`, and `best` is `nothing`.
"""
train_path(X, y::AbstractVector; along = :l1, grid = 30, folds::Integer = 5, options...) = closing(Handle(:path)) do path
    wanted, given = grid isa Integer ? (grid, C_NULL) : (length(grid), doubles(grid))
    result = with_trainer(X, y, :along, :grid, :folds; options...) do solver, trainer, matrix, weight
        @call trsolve_train_path(solver::In, trainer::In, matrix::In, length(y)::Int64, doubles(y)::Doubles,
            weight::Doubles, string(along)::Cstring, wanted::Int64, given::Doubles, folds::Int64, path::Out)
    end
    points, best = map((:points, :best)) do key
        Int(number(value -> @call trsolve_path_get(path::In, key::Cstring, value::Ref{Float64})))
    end
    values, scores, losses = zeros(points), zeros(points), zeros(points)
    @call trsolve_path_curve(path::In, points::Int64, values::Doubles, scores::Doubles, losses::Doubles)
    models = map(0:(points - 1)) do point
        model = Handle(:model)
        @call trsolve_path_model(path::In, point::Int64, model::Out)
        Model(model, result)
    end
    (; models, values, scores, losses, best = best < 0 ? nothing : best + 1, result)
end
