function [score, predictions, info] = cross_validate(X, y, varargin)
%CROSS_VALIDATE Judge a linear model on rows that it was not trained on.
%   [SCORE, PREDICTIONS, INFO] = trsolve.cross_validate(X, Y) gives the accuracy, or for a
%   regression the mean squared error, and the prediction for each row. The folds are seeded.
%   The options are 'folds' (5), 'score' (such as 'auc' or 'log_loss') and those of trsolve.train.
%
%   See also trsolve.train, trsolve.search_c.
narginchk(2, Inf);
reply = trsolve.internal.validate('cross_validate', X, y, varargin, nargout < 3);
[score, predictions, info] = deal(reply.score, reply.predictions, reply.info);
if isnan(score)  % stopped before every fold was trained
    predictions(:) = NaN;
end
end
