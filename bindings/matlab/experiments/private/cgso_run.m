function result = cgso_run(quick)
%CGSO_RUN Tables 3.1 and 3.2 of Karimi and Vavasis, beside Hager-Zhang conjugate gradients.
%   The paper gives sizes and densities but no distributions, so those here are our own.
shrink = 1 + 24 * quick;
instances = {
    'f1, 6000 x 2000',           1e-8,  @() barrier(6000 / shrink, 2000 / shrink, 1)
    'f1, 6000 x 2000, sparse',   1e-8,  @() barrier(6000 / shrink, 2000 / shrink, 0.5)
    'f2, n = 500',               1e-3,  @() log_determinant(500 / shrink, 0.012 * shrink, 100)
    'f2, n = 1000',              1e-8,  @() log_determinant(1000 / shrink, 0.006 * shrink, 10)
    'f3, 1500 x 3000, degree 6', 1e-18, @() even_power(normal(1500 / shrink, 3000 / shrink, 0.5), 6)
    'f3, 2500 x 5000, degree 4', 1e-18, @() even_power(normal(2500 / shrink, 5000 / shrink, 0.5), 4)
    'f3, 50 x 50, degree 4',     1e-8,  @() even_power(conditioned(50, 1e3), 4)};
result.cap = 6000;  % calls of f2, each of which inverts a matrix

for k = 1:size(instances, 1)
    rng(k);
    [name, tolerance, make] = instances{k, :};
    problem = make();
    common = [problem, {'tolerance', 0, 'absolute_tolerance', tolerance, 'accuracy', Inf}];
    if isa(problem{1}, 'function_handle')
        if quick
            trsolve.check_derivatives(problem{[1, 2, end - 1, end]});
        end
        common = [common, {'progress', @(info, x) info.evaluations >= result.cap}]; %#ok<AGROW>
    end
    if quick
        name = [strtok(name, ','), ', small'];
    end
    result.instances(k) = struct('name', name, 'tolerance', tolerance, ...
        'cgso', timed(@trsolve.cgso, common{:}), ...
        'hager_zhang', timed(@trsolve.minimize, common{:}, 'method', 'ncg', 'beta', 'hager_zhang'));
    fprintf('cgso: %s\n', name);
end
end

function A = normal(m, n, density)
A = randn(m, n) .* (rand(m, n) < density);
end

function A = conditioned(n, condition)
[U, ~, V] = svd(randn(n));
A = U * diag(condition .^ linspace(0, 1, n)) * V' / sqrt(condition);
end

% f1 = -sum(log(A x - b)), where x = 0 is feasible.
function problem = barrier(m, n, density)
problem = {trsolve.Objective(normal(m, n, density), -rand(m, 1), 'log_barrier', 'l2', 0), []};
end

% f3 = sum((A x - b) .^ degree).
function problem = even_power(A, degree)
problem = {trsolve.Objective(A, randn(size(A, 1), 1), 'power', 'power', degree, 'l2', 0), []};
end
