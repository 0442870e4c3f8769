function H = hessian_operator(f, x)
%HESSIAN_OPERATOR The Hessian of an objective over data, which is never formed.
%   H = trsolve.hessian_operator(F, X) gives a trsolve.Operator for the trsolve.Objective F at the point X.
%   It shares F's data, and stays valid when F is cleared.
%
%   See also trsolve.Objective, trsolve.step.
narginchk(2, 2);
if ~isa(f, 'trsolve.Objective')
    error('trsolve:invalid_argument', 'f must be a trsolve.Objective, not a %s', class(f));
end
request.f = f.kept.reference;
request.x = trsolve.internal.dense(x);
H = trsolve.Operator(trsolve.internal.keep(trsolve.internal.call('hessian_operator', request)), f.n);
end
