function record_structs(commit)
%RECORD_STRUCTS Save the models that a release's package trains, and what it predicts from them.
%   That commit's bindings/matlab must be on the path.
here = fileparts(mfilename('fullpath'));
read = @(name) trsolve.read_libsvm(fullfile(here, 'data', [name '.svm']));
fits = {'two', 'logistic', {}; 'several', 'logistic', {}; 'two', 'multinomial', {}; 'several', 'multinomial', {}
        'two', 'squared_hinge', {}; 'several', 'hinge', {}; 'values', 'squared', {}; 'values', 'power', {}
        'values', 'squared_insensitive', {}; 'values', 'absolute', {}; 'counts', 'poisson', {}
        'two', 'logistic', {'l1', 2, 'l2', 0}
        'values', 'squared', {'l1', 48, 'groups', {1:2, 3:5}, 'group_weights', 1:2}};
models = {};
for fit = fits'
    [X, y] = read(fit{1});
    for intercept = [false, true]
        models{end + 1} = trsolve.train(X, y, 'loss', fit{2}, 'intercept', intercept, fit{3}{:});
    end
end
[X, y] = read('negative');
models{end + 1} = trsolve.train(X, y, 'loss', 'log_barrier');
[X, y] = read('values');
path = trsolve.train_path(X, y, 'loss', 'squared', 'l2', 0, 'grid', [40, 10, 1], 'folds', 0);
models = [models, num2cell(path(:)')];

% The labels, the scores and any probabilities of each model.
predicted = cell(size(models));
for k = 1:numel(models)
    outputs = cell(1, 2 + any(strcmp(models{k}.loss, {'logistic', 'multinomial'})));
    [outputs{:}] = trsolve.predict(models{k}, read('test'));
    predicted{k} = outputs;
end
save('-v7', fullfile(here, 'structs', [commit '.mat']), 'models', 'predicted');
end
