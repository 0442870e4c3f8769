function [d, info, work] = step(H, g, radius, varargin)
%STEP Solve the trust-region problem: minimise d' * H * d / 2 + g' * d with norm(d) <= radius.
%   D = trsolve.step(H, G, RADIUS) gives the global minimiser, for indefinite H too. H is a
%   symmetric sparse or dense matrix, a function handle @(v) H * v, or a trsolve.Operator.
%   An infinite RADIUS solves H * D = -G. A vector of radii gives a column of D and an element
%   of INFO for each, and reuses the work of one for the next.
%
%   [D, INFO] = trsolve.step(...) also gives a struct with converged, status, message, value,
%   residual, multiplier, on_boundary, hard_case, iterations, products, seconds and more.
%   Without INFO, a solve that stops early warns.
%
%   [D, INFO, WORK] = trsolve.step(...) also keeps the work of the solve, for trsolve.step_again.
%
%   Options, as name-value pairs or in a struct:
%       'method'          'auto', 'mscg', 'steihaug', 'lanczos', 'subspace', 'pg', 'apg', 'exact'
%       'tolerance'       on the relative residual (1e-6)
%       'convex'          true promises that H is positive semidefinite, which saves products
%       'preconditioner'  'diagonal', 'cholesky', or a handle, matrix or trsolve.Operator for inv(M);
%                         the region becomes d' * M * d <= radius^2
%       'start'           a first guess at D
%       'history'         true adds INFO.history, with the columns seconds, value, residual,
%                         products and passes
%       'progress'        stop = progress(info, d) runs at each iteration; d may be empty
%   and the library's other settings, such as 'max_iterations', 'max_products', 'max_seconds'.
%
%   Example:
%       [d, info] = trsolve.step([-2 0; 0 1], [0; 1], 1);
%
%   See also trsolve.mscg, trsolve.Operator, trsolve.gram_operator, trsolve.hessian_operator.
narginchk(3, Inf);
[request, rest] = trsolve.internal.options(varargin, struct('start', []));
if isfield(rest, 'warm_start')
    error('trsolve:invalid_argument', 'for a warm start, give the option ''start'' a vector');
end
[request.solver, request.preconditioner] = trsolve.internal.solver(rest);
request.H = trsolve.internal.operator(H, 'H');
request.g = trsolve.internal.dense(g);
request.radius = trsolve.internal.dense(radius);
request.keeps = double(nargout > 2);
reply = trsolve.internal.call('step', request);
if nargout > 2
    work = trsolve.internal.keep(reply.reference);
    work.request = request;
end
d = reply.d;
info = [reply.infos{:}];
if nargout < 2
    trsolve.internal.warn_unless_converged(info);
end
end
