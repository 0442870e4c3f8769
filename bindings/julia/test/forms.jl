# The ways of writing a function, and what comes with it.

@testset "every form finds the minimum, in the shape of its start" begin
    C = reshape(1.0:6, 2, 3)
    f(x) = sum(exp, x) - dot(C, x)
    g!(G, x) = G .= exp.(x) .- C
    fg!(G, x) = (g!(G, x); f(x))
    optim_fg!(F, G, x) = fg!(G, x)
    hessians = (nothing, (x, v) -> exp.(x) .* v, (out, x, v) -> out .= exp.(x) .* v,
        x -> spdiagm(vec(exp.(x))), x -> Diagonal(vec(exp.(x))))
    for hessian in hessians, form in ((f, g!), (f, x -> exp.(x) - C), (fg!,), (optim_fg!,))
        result = minimize(form..., zeros(2, 3); hessian)
        @test result.x ≈ log.(C) atol = 1e-6
        @test result.gradient ≈ exp.(result.x) - C
    end
    @test minimize(f, zeros(2, 3); gradient = :differences).x ≈ log.(C) atol = 1e-5
    @test_throws "fg!(G, x)" minimize(() -> 1, [1.0])
end

@testset "functions that write in place allocate nothing" begin
    scale = collect(1.0:200) .^ 2
    f(x) = sum(i -> scale[i] * (x[i] - 1)^2, eachindex(x)) / 2
    g!(G, x) = G .= scale .* (x .- 1)
    solves = (
        limit -> minimize(f, g!, zeros(200); method = :ncg, max_iterations = limit),
        limit -> minimize((G, x) -> (g!(G, x); f(x)), zeros(200); method = :ncg, max_iterations = limit),
        limit -> tron(f, g!, zeros(200); hessian = (out, x, v) -> out .= scale .* v, max_products = limit),
        limit -> mscg((out, v) -> out .= scale .* v, scale, Inf; max_iterations = limit),
        limit -> mscg(Diagonal(scale), scale, Inf; max_iterations = limit),
    )
    for solve in solves
        @test solve(10).status == solve(100).status == :limit_reached
        @test @allocated(solve(100)) <= @allocated(solve(10)) + 90 * 8
    end
end

@testset "a factorisation is M, and a matrix is its inverse" begin
    M = [100.0 0; 0 1]
    for preconditioner in (cholesky(M), cholesky(sparse(M)), lu(M), inv(M))
        @test TRSolve.step(I, [-10, 0], 1; preconditioner).x ≈ [0.1, 0]
    end
end

@testset "a reusable step is taken again in a product or two" begin
    g = ones(50)
    for H in (spdiagm(1.0:50), v -> (1:50) .* v)
        first = TRSolve.step(H, g, 1; convex = true, reusable = true)
        GC.gc()
        again = step_again(first, norm(1 ./ ((1:50) .+ 9)))
        @test isapprox(again.x, -1 ./ ((1:50) .+ 9); rtol = 1e-5) && again.products <= 2
    end
    @test_throws "reusable" step_again(TRSolve.step(I, g, 1), 0.5)
end

@testset "least squares takes each Jacobian, within bounds" begin
    valley(x) = [10(x[2] - x[1]^2), 1 - x[1]]
    J(x) = [-20x[1] 10; -1 0]
    for jacobian in (nothing, J, sparse ∘ J, (out, x) -> out .= J(x), (x, v, transpose) -> (transpose ? J(x)' : J(x)) * v)
        result = least_squares(valley, [-1.2, 1]; jacobian, upper = 0.5)
        @test [result.x; result.residuals] ≈ [0.5, 0.25, 0, 0.5] atol = 1e-6
    end
    # Differences would lead there too.
    for jacobian in (x -> error("called"), (out, x) -> error("called"), (x, v, transpose) -> error("called"))
        @test_throws ErrorException("called") least_squares(valley, [-1.2, 1]; jacobian)
    end
    @test least_squares((r, x) -> r .= valley(x), [-1.2, 1], 2).x ≈ [1, 1]
end

@testset "groups shrink alike over a function, an objective and a path" begin
    y, X = [3, 4, -0.5], Matrix{Float32}(I, 3, 3)
    groups, squares = (groups = [1:2, 3], group_weights = [1, 2]), (loss = :squared, c = 0.5, l2 = 0)
    @test minimize(x -> (sum(abs2, x - y) / 2, x - y), y; l1 = 1, groups...).x ≈ [2.4, 3.2, 0]
    @test minimize(Objective(X, y; l1 = 1, groups..., squares...); tolerance = 1e-9).x ≈ [2.4, 3.2, 0]
    path = train_path(X, y; grid = 3, folds = 0, tolerance = 1e-9, groups..., squares...)
    @test path.values ≈ [5, 5e-2, 5e-4] && path.models[2].w ≈ [2.97, 3.96, -0.4] && isnothing(path.best)
    found = search_c(randn(40, 2), rand(1:3, 40); loss = :multinomial, score = :log_loss, balanced = true)
    @test found.score == minimum(found.curve.score)
end

if VERSION >= v"1.12" && Threads.nthreads() > 1
    @testset "another thread collects garbage during a call of the library" begin
        # The library waits on a pipe, which gets its row once the collection is over, or is too late.
        mktempdir() do folder
            pipe = joinpath(folder, "pipe")
            run(`mkfifo $pipe`)
            script = "exec 3>\$0; echo open; read -t 60 && label=1 || label=2; echo \$label 1:1 >&3"
            writer = open(`bash -c $script $pipe`, "r+")
            reading = Threads.@spawn read_libsvm(pipe)
            @test readline(writer) == "open"
            GC.gc(false)
            process_running(writer) && println(writer)
            @test fetch(reading).y == [1]
            close(writer)
        end
    end
end
