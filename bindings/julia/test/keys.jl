bowl(x) = 1 + sum(abs2, x[1:2] - [3, 4])
bowl_gradient(x) = 2(x - [3, 4])

@testset "ok means that the gap is allowed" begin
    result = minimize(bowl, bowl_gradient, zeros(2))
    @test result.status == :ok && max(result.gap, result.value - 1) <= result.allowed_gap
    @test 0 < result.allowed_gap < 1e-9
end

@testset "stated noise widens the allowed gap" begin
    @test 1e-4 <= minimize(bowl, bowl_gradient, zeros(2); noise = 1e-4).allowed_gap < 1e-2
end

@testset "no trial moves a variable further than max_step" begin
    accepted, moves = [zeros(2)], Float64[]
    watched(x) = (push!(moves, norm(x - last(accepted), Inf)); bowl(x))
    result = minimize(watched, bowl_gradient, zeros(2); max_step = 0.25, callback = state -> push!(accepted, state.x))
    @test result.x ≈ [3, 4] atol = 1e-4
    @test maximum(moves) <= 0.25 + 1e-12
end

@testset "a variable that f ignores is undetermined" begin
    for ignored in 0:1
        result = minimize(bowl, zeros(2 + ignored); gradient = :differences)
        @test result.status == :ok && result.undetermined === ignored
    end
end
