function problem = log_determinant(n, density, pull)
%LOG_DETERMINANT The arguments of trsolve.minimize for -pull * sum(x) - log(det(C - diag(x))),
%   with a random sparse C that is diagonally dominant.
C = sparse(triu(randn(n) .* (rand(n) < density), 1));
C = C + C';

% Variables that share no entry go first. Their block is diagonal, so only the rest is factorised.
is_first = false(n, 1);
[~, by_degree] = sort(sum(C ~= 0));
for k = by_degree
    is_first(k) = ~any(C(is_first, k));
end
order = [find(is_first); find(~is_first)];
C = C(order, order);
C = C + diag(sparse(1 + sum(abs(C))));

cache = containers.Map();
problem = {@(x) value(x, C, nnz(is_first), pull, cache), zeros(n, 1), ...
           'gradient', true, 'hessian', @(x, v) hessian_product(v, cache)};
end

% With S for inv(C - diag(x)), the gradient is diag(S) - pull and the Hessian is S .^ 2.
function [f, gradient] = value(x, C, k, pull, cache)
[f, gradient] = deal(Inf, []);
M = C - diag(sparse(x));
pivots = full(diag(M(1:k, 1:k)));
if any(pivots <= 0)
    return
end
W = M(k + 1:end, 1:k) * diag(sparse(1 ./ pivots));
[R, failed] = chol(full(M(k + 1:end, k + 1:end) - W * M(1:k, k + 1:end)));
if failed
    return
end
% S = diag(lead) + Y' * Z
root = inv(R);
Z = [-W, speye(size(R))];
Y = (root * root') * Z;
lead = [1 ./ pivots; zeros(size(R, 1), 1)];
f = -pull * sum(x) - sum(log(pivots)) - 2 * sum(log(diag(R)));
gradient = lead + full(sum(Z .* Y))' - pull;
cache('inverse') = @() diag(lead) + Y' * Z;
cache('hessian') = []; %#ok<NASGU>
end

% The library asks for products only at the point of the latest value.
function product = hessian_product(v, cache)
if isempty(cache('hessian'))
    cache('hessian') = feval(cache('inverse')) .^ 2;
end
product = cache('hessian') * v;
end
