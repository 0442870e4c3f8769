# Functions as they are written for Optim.

@testset "f alone is differenced, within the bounds and in the size of its start" begin
    for solve in (minimize, tron, cgso)
        result = solve(rosenbrock, [-1.2, 1])
        @test result.status == :ok && isapprox(result.x, [1, 1]; atol = 1e-5)
    end
    within(x::Matrix{Float64}) = all(<=(0.5), x) ? sum(abs2, x .- [0 1; 2 -1]) : error("outside the bounds")
    @test minimize(within, fill(3, 2, 2); upper = 0.5).x ≈ [0 0.5; 0.5 -1] atol = 1e-6
    @test_throws "needs a gradient" minimize(rosenbrock, zeros(2); hessian = rosenbrock_hessian)
end

@testset "h!(H, x) is taken, however it writes" begin
    matrix(x) = rosenbrock_hessian(x, I)
    g!(G, x) = G .= rosenbrock_gradient(x)
    function by_diagonal!(H, x)
        H[diagind(H)] .= diag(matrix(x))
        H[1, 2] = H[2, 1] = -400x[1]
    end
    typed(H::Matrix, x::Vector) = H .= matrix(x)
    forms = (by_diagonal!, typed, (H, x) -> H .= matrix(x), (H, x) -> copyto!(H, matrix(x)), (H, x) -> H[:, :] = matrix(x),
        (H, x) -> mul!(H, matrix(x), [1.0 0; 0 1]), (H, x) -> (fill!(H, 0); H .+= matrix(x); nothing),
        (H, x) -> foreach(k -> @inbounds(H[k] = matrix(x)[k]), reverse(CartesianIndices((2, 2)))))
    expected = minimize(rosenbrock, g!, [-1.2, 1]; hessian = matrix)
    @test isapprox(expected.x, [1, 1]; atol = 1e-8) && expected.hessians > 5
    for h! in forms, result in (minimize(rosenbrock, g!, h!, [-1.2, 1]), minimize(rosenbrock, g!, [-1.2, 1]; hessian = h!))
        @test (result.x, result.hessians) == (expected.x, expected.hessians)
    end
    one = minimize(x -> cosh(x[1] - 2), x -> sinh.(x .- 2), (H, x) -> H .= cosh.(x .- 2), [0.0])
    @test one.x ≈ [2] && one.hessians > 0
end

@testset "a product h(x, v) is not taken for h!(H, x)" begin
    typed(x::Vector{Float64}) = exp.(x)
    overwrites!(x, v) = x .= exp.(x) .* v
    # A matrix of this size could not be allocated.
    n = 300_000
    for hessian in (overwrites!, (x, v) -> typed(x) .* v, (x, v) -> zeros(length(x)) + exp.(x) .* v, (_, v) -> 2v)
        result = tron(x -> (sum(exp, x) - 2sum(x), exp.(x) .- 2), fill(0.6, n); hessian)
        @test norm(result.x .- log(2), Inf) < 1e-6 && result.products > 0
    end
end

@testset "a DomainError means outside the domain" begin
    outside = Ref(0)
    logarithm(x) = (outside[] += x < 0; log(x))
    f(x) = 10x[1] - logarithm(x[1])
    g!(G, x) = G .= 10 - 1 / x[1]
    far = (method = :tron, initial_radius = 1e3)
    for solve in (() -> minimize(f, [3.0]; far...), () -> minimize(f, g!, [3.0]; far...),
            () -> minimize((G, x) -> (g!(G, x); f(x)), [3.0]; far...), () -> minimize(x -> (f(x), g!([0.0], x)), [3.0]; far...),
            () -> least_squares(x -> logarithm.(10x), [3.0]; far...),
            () -> minimize(x -> 100x[1], [3.0]; constraints = Constraint(x -> logarithm(10x[1]); lower = 0)))
        outside[] = 0
        result = solve()
        @test result.status == :ok && isapprox(result.x, [0.1]; atol = 1e-6)
        @test outside[] > 0
    end

    @testset "but is thrown from the start, and named where it ends a solve" begin
        @test_throws DomainError minimize(f, [-1.0])
        @test_throws DomainError minimize(f, g!, [-1.0])
        @test_throws DomainError least_squares((r, x) -> r .= log.(x), [-1.0], 1)
        edge = minimize(x -> sqrt(x[1] - 1)^2, [3.0])
        @test edge.status == :stalled && occursin("DomainError", edge.message)
        @test_throws "not_finite" minimize(_ -> NaN, [1.0])
    end
end
