# Living inside Julia: exceptions, Ctrl-C, the collector and tasks.

struct Mine <: Exception end

"`f`, but for a call of `event` before its third use."
function on_third_call(event, f)
    calls = 0
    (arguments...) -> ((calls += 1) == 3 && event(); f(arguments...))
end

"A solve through each kind of callback, in which `event` happens."
solves_with(event) = (
    () -> mscg(on_third_call(event, v -> (1:50) .* v), ones(50), 100),
    () -> mscg(Diagonal(1:50), ones(50), 100; preconditioner = on_third_call(event, identity)),
    () -> tron(on_third_call(event, rosenbrock_both), [-1.2, 1]),
    () -> tron(rosenbrock_both, [-1.2, 1]; hessian = on_third_call(event, rosenbrock_hessian)),
    () -> tron(rosenbrock_both, [-1.2, 1]; callback = on_third_call(event, _ -> false)),
    () -> train(randn(60, 5), rand(1:3, 60); callback = on_third_call(event, _ -> false)),
)

still_works() = mscg(2I, [2, 0], 5).x ≈ [-1, 0]

@testset "an exception in a callback comes out as itself" begin
    for solve in solves_with(() -> throw(Mine()))
        @test_throws Mine solve()
        @test still_works()
    end
    @test_throws Mine mscg(v -> mscg(_ -> throw(Mine()), v, 1).x, [1, 1], 1)
end

@testset "failed solves free the library's memory at once" begin
    # Each solve copies 2 MB, and the collector is off, so a leak would come to 400 MB.
    H, g = I + 1 ./ ((1:500) .+ (1:500)'), ones(500)
    fail() = @test_throws Mine mscg(H, g, 1; callback = _ -> throw(Mine()))
    resident() = 4096 * parse(Int, split(read("/proc/self/statm", String))[2])
    foreach(_ -> fail(), 1:5)
    GC.enable(false)
    before = resident()
    foreach(_ -> fail(), 1:200)
    growth = resident() - before
    GC.enable(true)
    @test growth < 100e6
end

@testset "Ctrl-C stops the solve, and is raised after it" begin
    Base.exit_on_sigint(false)
    function interrupt_and_wait()
        @ccall kill(getpid()::Cint, 2::Cint)::Cint
        for _ in 1:3000
            Libc.systemsleep(0.01)
            GC.safepoint()
        end
    end
    for solve in solves_with(interrupt_and_wait)
        @test_throws InterruptException solve()
        @test still_works()
    end

    # No user code runs here, and only the signal can end the solve before max_seconds.
    n = 200_000
    H = Operator(spdiagm(-1 => -ones(n - 1), 0 => fill(2.0, n), 1 => -ones(n - 1)))
    g = ones(n)
    crawl(max_seconds) = TRSolve.step(H, g, 1e30; method = :pg, max_seconds)
    @test crawl(0.01).status == :limit_reached
    started = time()
    @test_throws InterruptException begin
        run(`sh -c "sleep 1; kill -INT $(getpid())"`; wait = false)
        crawl(120)
    end
    @test time() - started < 100
    @test still_works()
    Base.exit_on_sigint(true)
end

@testset "objects outlive what they were built from" begin
    scale = [2.0, 3.0]
    f = Objective(x -> (x' * (scale .* x) / 2, scale .* x), 2; hessian = (x, v) -> scale .* v)
    H = deepcopy(hessian_operator(f, [0, 0]))
    close(f)
    @test_throws "closed" f([0, 0])
    f = nothing
    GC.gc()
    @test H * [1, 1] == scale
    @test mscg(v -> (GC.gc(false); H * v), scale, 9; preconditioner = v -> v ./ scale).x ≈ [-1, -1]
end

@testset "tasks that yield in callbacks keep their own errors" begin
    H = Operator(v -> (yield(); (1:20) .* v), 20)
    tasks = map(1:16) do k
        Threads.@spawn try
            mscg(H, ones(20), Inf, 1e-12; callback = state -> isodd(k) && state.iterations == 5 && throw(k)).x
        catch thrown
            thrown
        end
    end
    @test all(fetch(tasks[k]) ≈ (isodd(k) ? k : -1 ./ (1:20)) for k in 1:16)
end

@testset "every public name has a docstring" begin
    documented = [binding.var for binding in keys(Docs.meta(TRSolve))]
    @test [names(TRSolve); :step; :set_threads; :Result; :Model] ⊆ documented
end
