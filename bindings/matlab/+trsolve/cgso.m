function varargout = cgso(fun, x0, varargin)
%CGSO Minimise a smooth function by conjugate gradients with subspace optimisation.
%   [X, INFO] = trsolve.cgso(FUN, X0, ...) is trsolve.minimize with the method 'cgso'.
%   Its own option is 'rho' (5), the bound in the block check. INFO.corrections counts the blocks
%   of correction steps, and INFO.rho_max is the largest rho that was measured.
%
%   Example:
%       x = trsolve.cgso(@(x) deal(cosh(x), sinh(x)), 2, 'hessian', @(x, v) cosh(x) * v);
%
%   See also trsolve.minimize.
narginchk(1, Inf);
if nargin < 2
    x0 = [];
end
options = trsolve.internal.with_method('cgso', varargin);
[varargout{1:max(nargout, 1)}] = trsolve.minimize(fun, x0, options{:});
end
