function [labels, scores, probabilities] = predict(model, X)
%PREDICT Apply a linear model to the rows of X.
%   LABELS = trsolve.predict(MODEL, X) gives each row's class, or its value in a regression.
%   X may have fewer columns than the training data, or more, which are ignored. A sparse X
%   often has, but for a dense one that gives the warning trsolve:columns.
%
%   [LABELS, SCORES, PROBABILITIES] = trsolve.predict(MODEL, X) also gives X * w + b and, for a
%   logistic or multinomial model, a column of probabilities for each of MODEL.labels.
%
%   See also trsolve.train.
narginchk(2, 2);
if ~isscalar(model) || ~all(isfield(model, {'loss', 'labels', 'w', 'b'}))
    error('trsolve:invalid_argument', 'model must be a struct from trsolve.train');
end
X = double(trsolve.internal.matrix(X, 'X'));
n = size(model.w, 1);
if ~issparse(X) && size(X, 2) ~= n && size(X, 1) > 0
    outcomes = {'the missing ones count as zeros', 'the rest are ignored'};
    hint = repmat('; each row is one case, so X may need transposing', 1, double(size(X, 1) == n));
    warning('trsolve:columns', 'X is %dx%d, but the model has %d columns, so %s%s', size(X, 1), size(X, 2), n, ...
            outcomes{1 + (size(X, 2) > n)}, hint);
end
if size(X, 2) > n
    X = X(:, 1:n);
end
scores = full(X * model.w(1:size(X, 2), :)) + model.b;
row = find(~all(isfinite(scores), 2), 1);
if ~isempty(row)
    error('trsolve:not_finite', 'the score of row %d of X is not finite', row);
end

by_class = scores;
if numel(model.labels) == 2
    by_class = [-scores, scores];
end
if any(strcmp(model.loss, {'poisson', 'tweedie'}))
    labels = exp(scores);
elseif isempty(model.labels)
    labels = scores;
else
    [~, best] = max(by_class, [], 2);
    labels = model.labels(best);
end

if nargout > 2
    if ~any(strcmp(model.loss, {'logistic', 'multinomial'}))
        error('trsolve:invalid_argument', 'only a logistic or a multinomial model has probabilities');
    end
    % In logarithms, so that a row whose scores are all far below zero still sums to one.
    logs = min(by_class, 0) - log1p(exp(-abs(by_class)));
    if strcmp(model.loss, 'multinomial') && numel(model.labels) > 2
        logs = scores;
    end
    probabilities = exp(logs - max(logs, [], 2));
    probabilities = probabilities ./ sum(probabilities, 2);
end
end
