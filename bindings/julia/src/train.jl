# Training, cross-validation and the search for c.

const TRAINER_KEYS = (:c, :l2, :intercept, :epsilon, :power, :zero_based)

"Calls `fit(solver, trainer, matrix, weight)` with each option given to the object that takes it."
function with_trainer(fit, X, y; loss = :logistic, weights = nothing, class_weights = (), options...)
    weight = row_weights(weights, length(y))
    result = closing(Handle(:trainer)) do trainer
        @call trsolve_trainer_new(string(loss)::Cstring, trainer::Out)
        for key in intersect(keys(options), TRAINER_KEYS)
            @call trsolve_trainer_set(trainer::In, key::Cstring, options[key]::Float64)
        end
        for (label, factor) in class_weights
            @call trsolve_trainer_set_class_weight(trainer::In, label::Int64, factor::Float64)
        end
        variables = size(X, 2) + Int(get(options, :intercept, 0))
        others = (option for option in options if option.first ∉ TRAINER_KEYS)
        using_as(DataMatrix, X) do matrix
            with_solver(solver -> fit(solver, trainer, matrix, weight), Float64[], variables; others...)
        end
    end
    result.status == :interrupted && throw(TRSolveError(result.status, result.message))
    result.status == :ok || @warn "Training stopped short of the tolerance: $(result.message)"
    result
end

"""
    train(X, y; loss = :logistic, c = 1, intercept = false, options...) -> Model

Fits a linear model to the rows of `X`. With a loss that classifies, `y` may hold any whole numbers,
and more than two classes are each set against the rest.

It takes the keywords of [`Objective`](@ref) over data and of [`minimize`](@ref), and also
`class_weights` (such as `Dict(1 => 5)`) and `zero_based` (from [`read_libsvm`](@ref)). Stopping at a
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

Cross-validates [`train`](@ref). `score` is the accuracy, or for a regression the mean squared error.
"""
function cross_validate(X, y::AbstractVector; folds::Integer = 5, options...)
    score, predictions = Ref(0.0), zeros(length(y))
    result = with_trainer(X, y; options...) do solver, trainer, matrix, weight
        @call trsolve_cross_validate(solver::In, trainer::In, matrix::In, length(y)::Int64,
            doubles(y)::Doubles, weight::Doubles, folds::Int64, predictions::Doubles, score::Doubles)
    end
    (; score = score[], predictions, result)
end

"""
    c, score, result = search_c(X, y; folds = 5, options...)

The best of rising values of `c` by [`cross_validate`](@ref), with its score.
"""
function search_c(X, y::AbstractVector; folds::Integer = 5, options...)
    c, score = Ref(0.0), Ref(0.0)
    result = with_trainer(X, y; options...) do solver, trainer, matrix, weight
        @call trsolve_search_c(solver::In, trainer::In, matrix::In, length(y)::Int64,
            doubles(y)::Doubles, weight::Doubles, folds::Int64, c::Doubles, score::Doubles)
    end
    (; c = c[], score = score[], result)
end
