struct Doubling end
LinearAlgebra.mul!(out, ::Doubling, v) = out .= 2 .* v

@testset "every form of H gives the step of the optimality conditions" begin
    T = SymTridiagonal(fill(4.0, 30), fill(-1.0, 29))
    S, g = sparse(T), randn(30)
    d = -(T + 3I) \ g
    forms = (S, S', Matrix(T), Matrix(T)', view(Matrix(T), :, :), SparseMatrixCSC{Float32,Int32}(S),
        Int.(S), Symmetric(triu(S)), Symmetric(triu(Matrix(T))), T, DataMatrix(S), Operator(S),
        v -> T * v, (out, v) -> mul!(out, T, v))
    for H in forms
        result = mscg(H, g, norm(d), 1e-10)
        @test result.status == :ok && result.on_boundary
        @test result.x ≈ d
        @test result.multiplier ≈ 3
        @test result.value ≈ d' * T * d / 2 + g' * d
    end
    @test TRSolve.step(Doubling(), 1:3, Inf).x ≈ -(1:3) / 2
    @test TRSolve.step(2I, 1:3, Inf).x ≈ -(1:3) / 2
end

@testset "the hard case has its global minimum" begin
    result = TRSolve.step(Diagonal([0, -20, 0]), [1, 0, -1], 1)
    @test result.hard_case
    @test result.value ≈ -10.05
end

@testset "Gram and Hessian operators equal their matrices" begin
    X, weights, v = sprandn(40, 7, 0.5), rand(40), randn(7)
    G = gram_operator(X; weights, shift = 2)
    @test size(G) == (7, 7)
    @test mul!(zeros(7), G, v) ≈ 2v + X' * (weights .* (X * v))
    @test G * TRSolve.step(G, v, Inf; tolerance = 1e-12).x ≈ -v
    @test gram_operator(sparse(X')') * v ≈ gram_operator(Matrix(X')') * v ≈ X' * (X * v)
    f = Objective(X, randn(40); loss = :squared, c = 3)
    @test hessian_operator(f, v) * v ≈ v + 6X' * (X * v)
end

@testset "a preconditioner sets the norm, and a start is used" begin
    result = mscg(I, [-10, 0], 1; preconditioner = v -> v ./ [100, 1])
    @test result.x ≈ [0.1, 0]
    H, g = Diagonal(1.0:50), ones(50)
    @test mscg(H, g, 100; start = -H \ g).products < 3 < mscg(H, g, 100).products
end

@testset "bad input names its cause" begin
    @test_throws "not_symmetric" TRSolve.step([1 2; 0 1], [1, 1], 1)
    @test_throws "radius" mscg(I, [1, 1], -1)
    @test_throws "tolerence" mscg(I, [1, 1], 1; tolerence = 1e-3)
    @test_throws "lanczos" TRSolve.step(I, [1, 1], 1; method = :nope)
    @test_throws r"not_finite.*g\[2\]" mscg(I, [1, NaN], 1)
    @test_throws "g has length 2, but H is 3" mscg(Operator(I, 3), [1, 1], 1)
    @test_throws ArgumentError mscg(I, [1, 1], 1; tolerance = [1])
    @test_throws DimensionMismatch mscg(ones(3, 3), [1, 1], 1)
    @test_throws DimensionMismatch mscg(v -> [v; 1], [1, 1], 1)
    @test_throws DimensionMismatch mscg(I, [1, 1], 1; start = [0])
    @test_throws DimensionMismatch gram_operator(ones(3, 2); weights = [1])
end
