using LinearAlgebra, Random, SparseArrays, Test, TRSolve

Random.seed!(1)

rosenbrock(x) = 100(x[2] - x[1]^2)^2 + (1 - x[1])^2
rosenbrock_gradient(x) = [-400x[1] * (x[2] - x[1]^2) - 2(1 - x[1]), 200(x[2] - x[1]^2)]
rosenbrock_hessian(x, v) = [1200x[1]^2-400x[2]+2 -400x[1]; -400x[1] 200] * v
rosenbrock_both(x) = rosenbrock(x), rosenbrock_gradient(x)

@testset "TRSolve" begin
    include("steps.jl")
    include("minimizers.jl")
    include("keys.jl")
    include("forms.jl")
    include("optim.jl")
    include("fits.jl")
    include("constraints.jl")
    include("models.jl")
    include("mistakes.jl")
    include("host.jl")
end
