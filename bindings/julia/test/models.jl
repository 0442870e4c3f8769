@testset "each output of a classifier has a zero gradient" begin
    X = sprandn(90, 6, 0.6)
    y = [(7, -2, 3)[argmax(row)] for row in eachrow(X * randn(6, 3))]
    model = train(X, y; c = 2, intercept = true, class_weights = Dict(3 => 5), tolerance = 1e-11)
    @test model.labels == [-2, 3, 7] && model.result.status == :ok
    scores = X * model.w .+ model.b'
    for (k, label) in enumerate(model.labels)
        side = ifelse.(y .== label, 1, -1)
        slope = -2 .* ifelse.(y .== label .== 3, 5, 1) .* side ./ (1 .+ exp.(side .* scores[:, k]))
        @test norm([model.w[:, k] + X' * slope; sum(slope)]) < 1e-7
    end
    @test predict(model, X; output = :scores) ≈ scores
    @test predict(model, Matrix(X)) == model.labels[argmax.(eachrow(scores))]
    sigmoids = 1 ./ (1 .+ exp.(-scores))
    @test predict(model, X; output = :probabilities) ≈ sigmoids ./ sum(sigmoids; dims = 2)

    score, predictions = cross_validate(DataMatrix(X), y; folds = 3)
    @test score ≈ count(predictions .== y) / 90
    best = search_c(X, y; folds = 3, tolerance = 1e-8)
    @test best.score ≈ cross_validate(X, y; folds = 3, best.c, tolerance = 1e-8).score

    @test_logs (:warn, r"max_iterations") train(X, y; max_iterations = 1, tolerance = 1e-12)
    @test_throws "interrupted" train(X, y; callback = _ -> true)
    @test_throws "one class" train(X, ones(90))
    @test_throws r"invalid_argument.*89" train(X, y[2:end])
    @test_throws ArgumentError predict(model, X; output = :odds)
end

@testset "an offset, l2 weights, and the losses huber and tweedie" begin
    given = (offset = [1], l2_weights = [4])
    @test only(train(ones(1, 1), [4]; loss = :squared, given...).w) ≈ 1
    @test first(Objective(ones(1, 1), [4]; loss = :huber, loss_scale = 0.5, given...)([1.0])) ≈ 3.75
    gamma = train(ones(2, 1), [2, 5]; loss = :tweedie, power = 2, l2 = 0)
    @test predict(gamma, ones(1, 1)) ≈ [3.5] atol = 1e-6
end

@testset "files" begin
    mktempdir() do folder
        data, saved = joinpath(folder, "data"), joinpath(folder, "model")
        write(data, "1.5 0:1 2:2\n-1 1:3\n")
        X, y, zero_based = read_libsvm(data)
        @test X isa SparseMatrixCSC && (X, y, zero_based) == ([1 0 2; 0 3 0], [1.5, -1], true)

        model = train(X, y; loss = :squared, zero_based, tolerance = 1e-12)
        @test model.w ≈ (I + 2Matrix(X'X)) \ (2X'y)
        save_model(saved, model)
        @test load_model(saved).w == model.w
        write(data, "0 1:4 9:1\n")
        @test read_libsvm(data; model = load_model(saved)).X == [0 4 0]

        write(data, "1 1:1\n1 3:1,5\n")
        @test_throws r"file_error.*data.*2" read_libsvm(data)
    end
end
