function result = poster_run(quick)
%POSTER_RUN Projected gradient on an indefinite problem (Nishimura and Pathak), against the global
%   minimum from an eigendecomposition. In the hard case, g is orthogonal to the lowest eigenvector.
n = 500 - 460 * quick;
rng(1);
A = randn(n);
H = (A + A') / sqrt(2 * n);
[V, lambda] = eig(H, 'vector');
g = randn(n, 1) / sqrt(n);
start = randn(n, 1) / sqrt(n);
radius = 10;

result.methods = {'PG from 0', 'PG, random start', 'auto'};
options = {{'method', 'pg'}, {'method', 'pg', 'start', start}, {'method', 'auto'}};
problems = {'general case', g; 'hard case', g - V(:, 1) * (V(:, 1)' * g)};
for k = 1:2
    [name, g] = problems{k, :};
    runs = cellfun(@(own) timed(@trsolve.step, H, g, radius, own{:}, 'history', true), options);
    result.cases(k) = struct('name', name, 'minimum', global_minimum(lambda, V' * g, radius), 'runs', runs);
end
end

% The maximum of the dual, by bisection on the multiplier's excess over -min(lambda).
function minimum = global_minimum(lambda, g, radius)
shifted = lambda - min(lambda);
low = 0;
high = norm(g) / radius;
for step = 1:100
    middle = (low + high) / 2;
    if norm(g ./ (shifted + middle)) > radius
        low = middle;
    else
        high = middle;
    end
end
minimum = -sum(g .^ 2 ./ (shifted + high)) / 2 - (high - min(lambda)) * radius ^ 2 / 2;
end
