# The problems of answers.c, from Julia.

using SparseArrays, TRSolve

show_all(name, values) = foreach(value -> println(name, " ", value), values)
n = 12
i = 1.0:n

H = spdiagm(-1 => -ones(n - 1), 0 => collect(i .- 5), 1 => -ones(n - 1))
show_all("step", TRSolve.step(H, 1 ./ i, 2.0).x)

f(x) = sum(x .^ 4 / 4 - i .* x) + sum(x)^2 / 2, x .^ 3 .- i .+ sum(x)
show_all("minimum", tron(f, ones(n); hessian = (x, v) -> 3 * x .^ 2 .* v .+ sum(v)).x)

X, y = read_libsvm(only(ARGS))
model = train(X, y; c = 2, intercept = true)
show_all("weight", [model.w; model.b'])
show_all("label", predict(model, X))
show_all("probability", predict(model, X; output = :probabilities)')
