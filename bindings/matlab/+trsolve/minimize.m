function [x, info] = minimize(fun, x0, varargin)
%MINIMIZE Minimise a smooth function.
%   X = trsolve.minimize(FUN, X0) starts from the vector X0. FUN is a function handle with
%   [f, gradient] = FUN(x) for a column x, or a trsolve.Objective, for which X0 may be [] or left
%   out to start from zero. An f that is Inf, NaN or complex says that x is outside the domain.
%
%   [X, INFO] = trsolve.minimize(...) also gives a struct with converged, status, message, value,
%   residual (the gradient's norm), iterations, evaluations, products, seconds and more.
%   Without INFO, a solve that stops early warns.
%
%   Name-value options:
%       'method'           'auto', 'tron', 'newton', 'cgso', 'ncg'; for a trsolve.Objective also
%                          'common_directions' and 'dual'
%       'hessian'          @(x, v), the Hessian at x times v; without it, gradients are differenced
%       'tolerance'        on the gradient's norm, relative to the first (1e-8; 1e-4 over data)
%       'accuracy'         on INFO.gap, which is f less its minimum, relative to f (1e-10; 1e-5)
%       'always_gradient'  false calls FUN with one output where that is enough (true)
%       'preconditioner'   'auto', 'none', 'diagonal', or a handle or trsolve.Operator for inv(M)
%       'history'          true adds INFO.history, with the columns seconds, value, residual,
%                          products and passes
%       'progress'         stop = progress(info, x) runs at each iteration
%   and the library's other settings, such as 'absolute_tolerance', 'max_iterations',
%   'max_seconds', 'radius_rule', 'line_search', 'beta'.
%
%   Example:
%       x = trsolve.minimize(@(x) deal(x - log(x), 1 - 1 / x), 3);
%
%   See also trsolve.tron, trsolve.cgso, trsolve.Objective, trsolve.check_derivatives.
narginchk(1, Inf);
if nargin < 2
    x0 = [];
end
[request, rest] = trsolve.internal.options(varargin, struct('hessian', [], 'always_gradient', 1));
[request.solver, request.preconditioner] = trsolve.internal.solver(rest);
request.x0 = trsolve.internal.dense(x0);
if isa(fun, 'trsolve.Objective')
    if ~isempty(request.hessian)
        error('trsolve:invalid_argument', 'a trsolve.Objective has its own Hessian');
    end
    request.fun = fun.kept.reference;
    if isempty(x0)
        request.x0 = zeros(fun.n, 1);
    end
elseif ~isa(fun, 'function_handle')
    error('trsolve:invalid_argument', ...
          'fun must be a function handle or a trsolve.Objective, not a %s', class(fun));
elseif isempty(x0)
    error('trsolve:invalid_argument', 'a function handle needs a start x0');
else
    request.fun = fun;
end
reply = trsolve.internal.call('minimize', request);
x = reply.x;
info = reply.info;
if nargout < 2
    trsolve.internal.warn_unless_converged(info);
end
end
