function [x, info] = least_squares(fun, x0, varargin)
%LEAST_SQUARES Minimise half the sum of the squares of residuals.
%   X = trsolve.least_squares(FUN, X0) starts from the array X0. r = FUN(x) gives the residuals, for
%   an x of the same shape.
%
%   [X, INFO] = trsolve.least_squares(...) also gives INFO as trsolve.minimize does, with residuals.
%
%   The options are those of trsolve.minimize, such as 'lower' and 'upper', and
%       'jacobian'  @(x) for the matrix, true for FUN's second output, or @(x, v, transpose) for
%                   its products; without it, FUN is differenced and a second output is ignored
%
%   Example:
%       b = trsolve.least_squares(@(b) b(1) * exp(b(2) * (0:3)) - [2 1 0.5 0.25], [1 0]);
%
%   See also trsolve.minimize.
narginchk(2, Inf);
if ~isa(fun, 'function_handle')
    error('trsolve:invalid_argument', 'fun must be a function handle, not a %s', class(fun));
end
[own, rest] = trsolve.internal.options(varargin, struct('jacobian', []));
request = trsolve.internal.minimization(x0, rest);
[jacobian, request.is_matrix] = trsolve.internal.derivative(own.jacobian, fun, 2);
request.fun = trsolve.internal.shaped(fun, size(x0), 1);
request.jacobian = trsolve.internal.shaped(jacobian, size(x0), 1);
first = request.fun(min(max(request.x0, request.lower), request.upper));
request.m = numel(first);
reply = trsolve.internal.call('least_squares', request);
x = reshape(reply.x, size(x0));
info = reply.info;
info.gradient = reshape(reply.gradient, size(x0));
info.residuals = reshape(reply.residuals, size(first));
if nargout < 2
    trsolve.internal.warn_unless_converged(info);
end
end
