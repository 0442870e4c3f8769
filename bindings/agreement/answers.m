% The problems of answers.c, from Octave.

show = @(name, values) printf([name ' %.17g\n'], values);
n = 12;
i = (1:n)';

H = spdiags([-ones(n, 1), i - 5, -ones(n, 1)], -1:1, n, n);
show('step', trsolve.step(H, 1 ./ i, 2));

fun = @(x) deal(sum(x .^ 4 / 4 - i .* x) + sum(x) ^ 2 / 2, x .^ 3 - i + sum(x));
show('minimum', trsolve.tron(fun, ones(n, 1), 'hessian', @(x, v) 3 * x .^ 2 .* v + sum(v)));

[X, y] = trsolve.read_libsvm(argv(){end});
model = trsolve.train(X, y, 'c', 2, 'intercept', true);
[labels, ~, probabilities] = trsolve.predict(model, X);
show('weight', [model.w; model.b]);
show('label', labels);
show('probability', probabilities');
