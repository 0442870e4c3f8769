function [x, info] = minimize(fun, x0, varargin)
%MINIMIZE Minimise a smooth function, within any bounds and constraints, and under any penalty.
%   X = trsolve.minimize(FUN, X0) starts from the array X0, and gives X its shape. FUN is a function
%   handle with [f, gradient] = FUN(x), or with f = FUN(x) alone, for a gradient by differences.
%   Unless 'gradient' is set, a second output is the gradient only if it agrees with differences
%   of f, which takes about eight calls. Other numbers there are ignored, with the warning
%   trsolve:not_a_gradient.
%   An f that is Inf, NaN or complex says that x is outside the domain. x has the shape of X0,
%   except that a FUN that takes a column and gives a gradient gets a column for a row.
%   FUN may also be a trsolve.Objective, for which X0 may be [] or left out to start from zero.
%
%   [X, INFO] = trsolve.minimize(...) also gives a struct with converged, status, message, value,
%   gradient, gap, allowed_gap (the largest gap that is OK), undetermined (the number of variables
%   that the problem does not determine), undetermined_mask (which they are), method, iterations,
%   evaluations, seconds and more.
%   Without INFO, a solve that stops early warns.
%
%   Options, as name-value pairs, in a struct or from optimset:
%       'method'           'auto', 'tron', 'lbfgs', 'newton', 'cgso', 'ncg', 'pg', 'apg'; for a
%                          trsolve.Objective also 'common_directions', 'dual', 'coordinate', 'admm'
%       'hessian'          @(x) for the matrix, @(x, v) for its product, or true for FUN's third output
%       'gradient'         true takes FUN's second output unchecked; false never asks for it
%       'lower', 'upper'   bounds: one number, or one for each variable
%       'constraints'      a struct, or a cell array of them: see below
%       'l1', 'l1_bound'   adds l1 * norm(x, 1); requires norm(x, 1) <= l1_bound
%       'groups'           a cell array of indices, whose norms l1 weighs by 'group_weights'
%       'tolerance'        on the gradient's norm, relative to the first (1e-8; 1e-4 over data)
%       'accuracy'         on INFO.gap, f less its minimum, relative to f or its decrease (1e-10; 1e-5)
%       'noise'            the absolute error in a value of f (measured)
%       'max_step'         the most that any variable moves in one trial (Inf)
%       'covariance'       true fills INFO.standard_errors and INFO.covariance, for an f that is a
%                          negative log-likelihood or the loss 'squared'; a limit leaves them empty.
%                          Beyond 1000 variables, INFO.covariance is a trsolve.Covariance
%       'always_gradient'  false calls FUN with one output where that is enough (true)
%       'preconditioner'   a name, or a handle, matrix or trsolve.Operator for inv(M)
%       'history'          true adds INFO.history, with the columns seconds, value, residual,
%                          products and passes
%       'progress'         stop = progress(info, x) runs at each iteration, with x as a column
%   and the library's other settings, such as 'absolute_tolerance', 'max_iterations',
%   'max_seconds', 'radius_rule', 'line_search', 'beta'.
%
%   Each struct of 'constraints' is a block of rows, lower <= A * x(:) <= upper or lower <= fun(x) <= upper:
%       A or fun           a sparse or dense matrix, or a handle from x, shaped as X0, to a vector
%       lower, upper       one number, or one for each row; equal ends give an equality
%       jacobian, jacobian_pattern   for fun, as in trsolve.least_squares
%       curvature          @(x, w) for the sum of w(i) times the Hessian of row i, or @(x, w, v) for
%                          its product with the column v
%   'auto' and 'tron' take them, and meet them to 'feasibility_tolerance' (1e-8), or else end as
%   'INFEASIBLE'. Bounds hold at every call, but constraints need not. INFO has violation, and for
%   all rows in order, constraints (their values) and multipliers. With bound_multipliers,
%       gradient + J' * multipliers + bound_multipliers = 0.
%
%   Example:
%       x = trsolve.minimize(@(x) deal(x - log(x), 1 - 1 / x), 3);
%
%   See also trsolve.least_squares, trsolve.tron, trsolve.cgso, trsolve.Objective.
narginchk(1, Inf);
if nargin < 2
    x0 = [];
end
is_kept = isa(fun, 'trsolve.Objective');
if ~is_kept && ~isa(fun, 'function_handle')
    error('trsolve:invalid_argument', ...
          'fun must be a function handle or a trsolve.Objective, not a %s', class(fun));
elseif isempty(x0) && is_kept
    x0 = zeros(fun.n, 1);
elseif isempty(x0)
    error('trsolve:invalid_argument', 'a function handle needs a start x0');
end
[own, rest] = trsolve.internal.options(varargin, struct('hessian', [], 'gradient', [], 'always_gradient', 1));
request = trsolve.internal.minimization(x0, rest);
if is_kept
    reply = over_data(request, fun, own);
else
    reply = over_handle(request, fun, own, size(x0));
end
[x, info] = trsolve.internal.minimum(reply, size(x0));
if nargout < 2
    trsolve.internal.warn_unless_converged(info);
end
end

function reply = over_data(request, fun, own)
if ~isempty(own.hessian)
    error('trsolve:invalid_argument', 'a trsolve.Objective has its own Hessian');
elseif ~isempty(request.groups) || ~isempty(fieldnames(request.settings))
    error('trsolve:invalid_argument', 'give l1, l1_bound and groups to trsolve.Objective itself');
end
request.fun = fun.kept.reference;
request.recipe = fun.kept.recipe;
reply = trsolve.internal.descend('minimize', request);
end

function reply = over_handle(request, fun, own, shape)
if ~isempty(own.gradient) && ~isequal(own.gradient, 0) && ~isequal(own.gradient, 1)
    error('trsolve:invalid_argument', 'gradient must be true or false');
elseif isequal(own.gradient, 0)
    reply = solve(request, fun, own, shape, false);
    return
end
start = min(max(request.x0, request.lower), request.upper);
form = trsolve.internal.form_of(fun, reshape(start, shape));
if isequal(own.gradient, 1) && form.outputs == 1
    error('trsolve:invalid_argument', 'fun must give [f, gradient], but has one output');
elseif form.outputs == 1
    reply = solve(request, fun, own, shape, false);
elseif isequal(own.gradient, 1) || isequal(own.hessian, 1)
    reply = solve_after(1, request, fun, own, form.shape, true);
else
    reply = undeclared(request, fun, own, form, reshape(start, shape));
end
end

% The second output is taken if it agrees with differences at the start, and is not refuted at the
% answer: a flag of 1 agrees wherever the slope happens to be 1.
function reply = undeclared(request, fun, own, form, start)
both = trsolve.internal.shaped(fun, form.shape, 1);
[verdict, calls] = deal(-1, 1);
if form.fits
    scale = abs(start(:)) + (start(:) == 0);
    [verdict, calls] = trsolve.internal.is_gradient(both, start(:), scale, request, 2, form.first);
end
if verdict > 0 || (verdict == 0 && ~isempty(own.hessian))
    reply = solve_after(calls, request, fun, own, form.shape, true);
    if any(strcmp(reply.info.status, {'INTERRUPTED', 'LIMIT_REACHED'}))
        return
    end
    [verdict, calls] = trsolve.internal.is_gradient(both, reply.x, abs(reply.x - start(:)), request, 1);
    reply.info = with_calls(reply.info, calls);
    if verdict >= 0
        return
    end
    calls = reply.info.evaluations;
end

[value, shape] = trsolve.internal.value_alone(fun, start, form.shape);
complaint = 'the second output of fun does not agree with differences of the first';
if ~isempty(own.hessian)
    error('trsolve:invalid_argument', 'with a hessian, fun must give [f, gradient], but %s', complaint);
elseif isscalar(form.first{1}) && isnumeric(form.first{2}) && ~isempty(form.first{2})
    warning('trsolve:not_a_gradient', '%s, and is ignored; set ''gradient'' to say whether it is one', complaint);
end
reply = solve_after(calls, request, value, own, shape, false);
end

% A solve whose counts and limit include the CALLS that came before it.
function reply = solve_after(calls, request, varargin)
settings = request.solver.settings;
if isfield(settings, 'max_evaluations') && isnumeric(settings.max_evaluations)
    limit = settings.max_evaluations;
    request.solver.settings.max_evaluations = max(limit - calls, min(limit, 1));
end
reply = solve(request, varargin{:});
reply.info = with_calls(reply.info, calls);
end

function info = with_calls(info, calls)
info.evaluations = info.evaluations + calls;
info.gradients = info.gradients + calls;
end

function reply = solve(request, fun, own, shape, has_gradient)
[hessian, request.is_matrix] = trsolve.internal.derivative(own.hessian, fun, 3);
if ~has_gradient
    fun = @(x) trsolve.internal.numeric(fun(x), 'fun');
end
request.fun = trsolve.internal.shaped(fun, shape, 1);
request.hessian = trsolve.internal.shaped(hessian, shape, 2 - request.is_matrix);
request.has_gradient = double(has_gradient);
request.always_gradient = has_gradient * own.always_gradient;
reply = trsolve.internal.descend('minimize', request);
end
