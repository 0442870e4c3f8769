function request = training(X, y, pairs)
%TRAINING The request that train, cross_validate and search_c share.
[request, rest] = trsolve.internal.options( ...
    pairs, struct('loss', 'logistic', 'weights', [], 'class_weights', zeros(0, 2)));
request.X = trsolve.internal.matrix(X, 'X');
request.y = trsolve.internal.dense(y);

if ~isnumeric(request.class_weights) || size(request.class_weights, 2) ~= 2
    error('trsolve:invalid_argument', 'class_weights must have rows [label, weight]');
end
request.weighted_labels = request.class_weights(:, 1);
request.class_weights = request.class_weights(:, 2);

request.settings = struct();
for key = {'c', 'l2', 'intercept', 'epsilon', 'power'}
    if isfield(rest, key{1})
        request.settings.(key{1}) = rest.(key{1});
        rest = rmfield(rest, key{1});
    end
end
request.solver = trsolve.internal.solver(rest);
end
