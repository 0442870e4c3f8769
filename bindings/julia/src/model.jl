# Fitted models, and files.

"""
    TRSolve.Model

A linear classifier or regression, from [`train`](@ref) or [`load_model`](@ref).

  - `labels`: the classes in rising order; none for a regression.
  - `w`, `b`: a column of weights and an intercept for each output. Two classes have one output,
    positive for the larger label. With more, output `k` sets `labels[k]` against the rest.
  - `result`: the [`Result`](@ref) of training, or `nothing` for a loaded model.

`w` and `b` are copies: changing them does not change the predictions.
"""
struct Model <: Resource
    handle::Handle
    labels::Vector{Float64}
    w::Matrix{Float64}
    b::Vector{Float64}
    result::Union{Result,Nothing}
end

function Model(handle::Handle, result)
    columns, classes, outputs = map((:columns, :classes, :outputs)) do key
        Int(number(value -> @call trsolve_model_get(handle::In, key::Cstring, value::Ref{Float64})))
    end
    labels, w, b = zeros(classes), zeros(columns, outputs), zeros(outputs)
    @call trsolve_model_labels(handle::In, classes::Int64, labels::Doubles)
    for k in 1:outputs
        @call trsolve_model_weights(
            handle::In, (k - 1)::Int64, columns::Int64, view(w, :, k)::Doubles, Ref(b, k)::Doubles)
    end
    Model(handle, labels, w, b, result)
end

function Base.show(io::IO, model::Model)
    kind = isempty(model.labels) ? "regression" : "$(length(model.labels)) classes"
    print(io, "Model(", kind, ", ", size(model.w, 1), " features)")
end

"""
    predict(model, X; output = :labels)

The label of each row of `X`, or its value in a regression. `output = :scores` gives the matrix
`X * w .+ b'`, and `:probabilities`, for a logistic or multinomial model, one column for each of `model.labels`.
Columns of `X` beyond the model's are ignored, and missing ones count as zeros. A sparse `X` often has
another width, but a dense one that does gives a warning.
"""
function predict(model::Model, X; output::Symbol = :labels)
    rows, n = size(X, 1), size(model.w, 1)
    if X isa AbstractMatrix && !issparse(X) && size(X, 2) != n && rows > 0
        outcome = size(X, 2) > n ? "the rest are ignored" : "the missing ones count as zeros"
        hint = rows == n ? "; each row is one case, so X may need transposing" : ""
        @warn "X is $(join(size(X), '×')), but the model has $n columns, so $outcome$hint"
    end
    using_as(DataMatrix, X) do matrix
        if output == :labels
            labels = zeros(rows)
            @call trsolve_model_predict(model::In, matrix::In, rows::Int64, labels::Doubles)
            labels
        elseif output == :scores
            scores = zeros(length(model.b), rows)
            @call trsolve_model_scores(
                model::In, matrix::In, rows::Int64, size(scores, 1)::Int64, scores::Doubles)
            permutedims(scores)
        elseif output == :probabilities
            shares = zeros(length(model.labels), rows)
            @call trsolve_model_probabilities(
                model::In, matrix::In, rows::Int64, size(shares, 1)::Int64, shares::Doubles)
            permutedims(shares)
        else
            throw(ArgumentError("output is :$output, not :labels, :scores or :probabilities"))
        end
    end
end

"""
    save_model(path, model)

Writes a model in LIBLINEAR's format, at full precision. The file appears whole or not at all.
"""
function save_model(path::AbstractString, model::Model)
    @call trsolve_model_save(model::In, path::Cstring)
    nothing
end

"""
    load_model(path) -> Model

Reads a model that trsolve or LIBLINEAR saved.
"""
function load_model(path::AbstractString)
    handle = Handle(:model)
    @call trsolve_model_load(path::Cstring, handle::Out)
    Model(handle, nothing)
end

"""
    X, y, zero_based = read_libsvm(path; model = nothing)

Reads a LIBSVM file (plain, .gz, .bz2 or .xz) as a `SparseMatrixCSC` and its labels. `zero_based`
says whether the file counts features from 0; pass it on to [`train`](@ref). For test data give the
`model`, and the columns are numbered as in its training file.
"""
read_libsvm(path::AbstractString; model::Union{Model,Nothing} = nothing) = closing(Handle(:dataset)) do data
    if isnothing(model)
        @call trsolve_dataset_read(path::Cstring, data::Out)
    else
        @call trsolve_dataset_read_for_model(path::Cstring, model::In, data::Out)
    end
    X = closing(Handle(:matrix)) do matrix
        @call trsolve_dataset_matrix(data::In, 0::Int64, matrix::Out)
        export_matrix(matrix)
    end
    y = zeros(size(X, 1))
    @call trsolve_dataset_labels(data::In, length(y)::Int64, y::Doubles)
    flag = number(value -> @call trsolve_dataset_get(data::In, "zero_based"::Cstring, value::Ref{Float64}))
    (; X, y, zero_based = flag == 1)
end
