function request = minimization(x0, pairs)
%MINIMIZATION What the requests of minimize and least_squares share.
[request, rest] = trsolve.internal.options(pairs, struct('lower', -Inf, 'upper', Inf));
[request.groups, rest] = trsolve.internal.groups(rest);
[request.settings, rest] = trsolve.internal.take(rest, {'l1', 'l1_bound'});
[request.solver, request.preconditioner] = trsolve.internal.solver(rest);
x0 = trsolve.internal.dense(x0);
if ~isnumeric(x0) || ~isreal(x0)
    error('trsolve:invalid_argument', 'x0 must be a real array');
end
request.x0 = x0(:);
request.lower = side('lower', request.lower, -Inf, numel(x0));
request.upper = side('upper', request.upper, Inf, numel(x0));
end

function bound = side(name, bound, open, n)
if ~isnumeric(bound) || ~any(numel(bound) == [0, 1, n])
    error('trsolve:invalid_argument', '%s must be one number, or one for each of the %d variables', name, n);
elseif isempty(bound)
    bound = open;
end
bound = bound(:) + zeros(n, 1);
end
