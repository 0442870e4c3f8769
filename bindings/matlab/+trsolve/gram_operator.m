function H = gram_operator(X, varargin)
%GRAM_OPERATOR The operator shift * I + X' * diag(weights) * X, which is never formed.
%   H = trsolve.gram_operator(X) copies the sparse or dense X once, and gives a trsolve.Operator.
%   Name-value options: 'weights' (ones) and 'shift' (0).
%
%   See also trsolve.Operator, trsolve.step.
narginchk(1, Inf);
request = trsolve.internal.options(varargin, struct('weights', [], 'shift', 0));
request.X = trsolve.internal.matrix(X, 'X');
H = trsolve.Operator(trsolve.internal.keep(trsolve.internal.call('gram_operator', request)), size(X, 2));
end
