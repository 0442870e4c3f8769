function [models, curve, info] = train_path(X, y, varargin)
%TRAIN_PATH Fit models along a grid of l1 or c, each from the last.
%   [MODELS, CURVE, INFO] = trsolve.train_path(X, Y) gives an array of the structs of trsolve.train.
%   CURVE has the columns value, score and loss, and the index best, which is [] without folds.
%
%   The options are those of trsolve.train, and
%       'along'   'l1' or 'c' ('l1')
%       'points'  the number of values, from the one at which every weight is zero (30)
%       'grid'    the values themselves
%       'folds'   of cross-validation, or 0 for none (5)
%
%   Example:
%       [models, curve] = trsolve.train_path(randn(20, 5), randn(20, 1), 'loss', 'squared', 'l2', 0);
%
%   See also trsolve.train, trsolve.search_c.
narginchk(2, Inf);
[own, rest] = trsolve.internal.options(varargin, struct('along', 'l1', 'points', 30, 'grid', [], 'folds', 5));
request = trsolve.internal.training(X, y, rest);
request.path = own;
reply = trsolve.internal.call('train_path', request);
[models, curve, info] = deal([reply.models{:}], reply.curve, reply.info);
if ~isempty(models)
    [models.loss] = deal(request.loss);
    curve.best = find((0:numel(models) - 1) == reply.best);
end
if nargout < 3
    trsolve.internal.warn_unless_converged(info);
end
end
