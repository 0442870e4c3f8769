function varargout = tron(fun, x0, varargin)
%TRON Minimise a smooth function by trust-region Newton.
%   [X, INFO] = trsolve.tron(FUN, X0, ...) is trsolve.minimize with the method 'tron'.
%   Its own options are 'step' (a method of trsolve.step), 'initial_radius', 'radius_rule' ('new',
%   'old', 'simple') and 'step_estimate' ('interpolation', 'bisection').
%
%   Example:
%       x = trsolve.tron(@(x) deal(cosh(x), sinh(x)), 2, 'hessian', @(x, v) cosh(x) * v);
%
%   See also trsolve.minimize.
narginchk(1, Inf);
if nargin < 2
    x0 = [];
end
options = trsolve.internal.with_method('tron', varargin);
[varargout{1:max(nargout, 1)}] = trsolve.minimize(fun, x0, options{:});
end
