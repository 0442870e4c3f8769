@testset "common slips" begin
    t = 0.0:5
    y, X = 3exp.(-t / 4), [t t .% 2]
    square(x) = sum(abs2, x)
    model = train(X, t .> 2)

    @testset "a comparison is refused" begin
        @test_throws "true or false" minimize(x -> x[1] > 2, [3.0])
        @test_throws "true or false" minimize(x -> (x[1] > 2, x), [3.0])
        @test_throws "true or false" root(x -> x .== 2, [3.0])
        @test_throws "true or false" least_squares(x -> Any[x[1] > 2, x[1]], [3.0], 2)
        @test_throws "true or false" minimize(square, [3.0]; constraints = Constraint(x -> x[1] >= 2; lower = 1))
    end

    @testset "a column less a row warns, and other matrices do not" begin
        @test_logs (:warn, r"6×6 matrix that is a column less a row") least_squares(p -> p[1] * t .- y', [1.0])
        for target in (t .+ y', t .* y')
            @test_logs least_squares(x -> x - target, zeros(6, 6))
        end
    end

    @testset "dense data of another width warns" begin
        @test_logs (:warn, r"X is 2×6, but the model has 2 columns.*transposing") predict(model, X')
        @test_logs (:warn, r"count as zeros") predict(model, X[:, 1:1])
        @test (@test_logs predict(model, sparse([X t]))) == (@test_logs predict(model, X))
    end

    @testset "an unknown key lists the package's too" begin
        @test_throws r"valid keys are: loss, c, l2,.*tolerance" train(X, t .> 2; C = 1)
        @test_throws "valid keys are: along, grid, folds," train_path(X, t .> 2; points = 3)
        @test_throws r"valid keys are: .*lower, upper" minimize(square, [1.0]; bounds = [(0, 1)])
        @test_throws r"valid keys are: lower, upper" Objective(X, y; loss = :squared, lb = 0)
        @test_throws "takes a number or a name" minimize(square, [1.0]; tolerance = [1])
    end

    @testset "messages are in the caller's terms" begin
        @test_throws "lower[2] is 3 and upper[2] is 1" minimize(square, zeros(2); lower = [0, 3], upper = 1)
        for form in (identity, sparse, A -> permutedims(A)')
            @test_throws "NaN in row 2 and column 1" train(form([1 2; NaN 3]), [0, 1])
        end
        @test_throws "y has 6 entries, but X is 2×6" train(X', t .> 2)
        @test_throws "encode labels" train(X, string.(t))
        @test_throws "encode labels" Objective(X, string.(t))
        @test_throws "permutedims(x) makes one row" predict(model, [1.0, 2])
        @test_throws "x0 must be an array" minimize(abs2, 1.0)
        @test_throws "x0 must be an array" root(sin, 1.0)
        @test_throws "the number m of residuals" least_squares((r, x) -> r .= x, [1.0])
        @test_throws "entry 2 of the result of `residuals` is missing" least_squares(x -> x .- [1, missing], [1.0])
        @test_throws "sigma must be one number" least_squares(identity, ones(2); sigma = [1, 2])
        @test_throws "pass Symmetric(H)" TRSolve.step([1 2; 0 1], [1, 1], 1)
        @test_throws "g has length 3, but H is 2×2" TRSolve.step([1 0; 0 1], [1, 1, 1], 1)
    end
end
