function [x, info, J] = least_squares(fun, x0, varargin)
%LEAST_SQUARES Minimise half the sum of the squares of residuals.
%   X = trsolve.least_squares(FUN, X0) starts from the array X0. r = FUN(x) gives the residuals, for
%   an x of the same shape.
%
%   [X, INFO] = trsolve.least_squares(...) also gives INFO as trsolve.minimize does, with residuals.
%
%   [X, INFO, J] = trsolve.least_squares(...) also gives the Jacobian at X, which is sparse with a
%   pattern. It is [] if it was given by products, or if a limit came before it was found.
%
%   The options are those of trsolve.minimize, such as 'lower', 'constraints' and 'covariance', and
%       'jacobian'          @(x) for the matrix, true for FUN's second output, or @(x, v, transpose) for
%                           its products; without it, FUN is differenced and a second output is ignored
%       'jacobian_pattern'  without 'jacobian', a matrix that is nonzero wherever the Jacobian may be,
%                           so that it takes few differences
%       'loss'              'linear', or the robust 'huber', 'soft_l1', 'cauchy' or 'arctan'
%       'loss_scale'        the size of residual at which a robust loss sets in (1)
%       'sigma'             the standard deviation of a residual, for the covariance (estimated)
%
%   Example:
%       b = trsolve.least_squares(@(b) b(1) * exp(b(2) * (0:3)) - [2 1 0.5 0.25], [1 0]);
%
%   See also trsolve.root, trsolve.minimize.
narginchk(2, Inf);
if ~isa(fun, 'function_handle')
    error('trsolve:invalid_argument', 'fun must be a function handle, not a %s', class(fun));
end
[own, rest] = trsolve.internal.options(varargin, struct('jacobian', [], 'jacobian_pattern', [], 'loss', 'linear'));
[settings, rest] = trsolve.internal.take(rest, {'loss_scale', 'sigma', 'equations'});
request = trsolve.internal.minimization(x0, rest);
for name = fieldnames(settings)'
    request.settings.(name{1}) = settings.(name{1});
end
request.loss = own.loss;
[jacobian, request.is_matrix] = trsolve.internal.derivative(own.jacobian, fun, 2);
request.fun = trsolve.internal.shaped(fun, size(x0), 1);
request.jacobian = trsolve.internal.shaped(jacobian, size(x0), 1);
first = trsolve.internal.numeric(request.fun(min(max(request.x0, request.lower), request.upper)), 'fun');
request.m = numel(first);
request.wants_jacobian = double(nargout > 2 && isempty(jacobian));
request.pattern = trsolve.internal.pattern(own.jacobian_pattern, 'jacobian_pattern');
[request.rows, request.columns] = find(request.pattern);
reply = trsolve.internal.descend('least_squares', request);
[x, info] = trsolve.internal.minimum(reply, size(x0));
info.residuals = reshape(reply.residuals, size(first));
trsolve.internal.warn_of_broadcast(first, info.residuals);
if nargout < 2
    trsolve.internal.warn_unless_converged(info);
elseif nargout > 2
    J = final_jacobian(request, reply);
end
end

% The user's own function is called once more, because only it knows where its entries are.
function J = final_jacobian(request, reply)
if request.is_matrix
    J = request.jacobian(reply.x);
elseif ~isfield(reply, 'jacobian')
    J = [];
elseif issparse(request.pattern)
    J = sparse(request.rows, request.columns, reply.jacobian, request.m, numel(reply.x));
else
    J = reply.jacobian';
end
end
