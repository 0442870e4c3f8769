function result = lasso_run(quick)
%LASSO_RUN The poster's lasso, norm(A * x - b)^2 + lambda * norm(x, 1) with A of 10 by 100 and lambda by
%   cross-validation, in two draws; and its hierarchy of six nodes along a path.
rng(1);
squares = {'loss', 'squared', 'l2', 0};
result.methods = {'admm', 'pg', 'apg', 'auto'};
for k = 1:2
    [A, b] = deal(randn(10, 100), randn(10, 1));
    [~, curve] = trsolve.train_path(A, b, squares{:}, 'points', 30 - 20 * quick, 'folds', 10);
    % b is noise, so the best model may be the first, which is zero and takes no iteration.
    [~, best] = min(curve.score(2:end));
    lambda = curve.value(1 + best);
    f = trsolve.Objective(A, b, 'squared', 'l2', 0, 'l1', lambda);
    solve = @(method) timed(@trsolve.minimize, f, [], 'method', method, 'tolerance', 1e-8, ...
                            'accuracy', 1e-10, 'history', true);
    runs = cellfun(solve, result.methods);
    support = trsolve.minimize(f, [], 'tolerance', 1e-8);
    result.draws(k) = struct('lambda', lambda, 'is_zero_best', curve.best == 1, 'nonzeros', nnz(support), ...
                             'minimum', on_support(A, b, lambda, sign(support)), 'runs', runs);
end

result.parents = [1 1 1 2 3 3];
A = randn(30, 6);
b = A * [0.2; 0.1; 1; 1; 2; 0] + 0.3 * randn(30, 1);
tree = {4, 5, 6, [2 4], [3 5 6], 1:6};
[models, curve] = trsolve.train_path(A, b, squares{:}, 'groups', tree, 'points', 60, 'folds', 0);
result.tree = struct('lambda', curve.value, 'selected', [models.w]' ~= 0);
end

% The minimum in closed form, for these signs, whose optimality is checked.
function minimum = on_support(A, b, lambda, signs)
[S, x] = deal(signs ~= 0, zeros(size(signs)));
x(S) = (A(:, S)' * A(:, S)) \ (A(:, S)' * b - lambda / 2 * signs(S));
assert(isequal(sign(x), signs) && norm(2 * A' * (A * x - b), Inf) <= lambda * (1 + 1e-9));
minimum = norm(A * x - b) ^ 2 + lambda * norm(x, 1);
end
