function check_derivatives(fun, x, varargin)
%CHECK_DERIVATIVES Compare a gradient, and a Hessian product, with differences.
%   trsolve.check_derivatives(FUN, X) takes FUN as trsolve.minimize does. It raises an error that
%   says which derivative is wrong at X, and at which index, counted from 0.
%   Name-value options: 'hessian' (@(x, v)) and 'tolerance' (1e-5).
%
%   See also trsolve.minimize.
narginchk(2, Inf);
request = trsolve.internal.options(varargin, struct('hessian', [], 'tolerance', 1e-5));
request.fun = fun;
request.x = trsolve.internal.dense(x);
trsolve.internal.call('check_derivatives', request);
end
