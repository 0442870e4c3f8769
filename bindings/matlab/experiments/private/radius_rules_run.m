function result = radius_rules_run(quick)
%RADIUS_RULES_RUN The comparison of radius rules and line search in Hsia, Zhu and Lin (2017).
%   Each element of cases is a data set, a loss and a c, with a run for each rule.
tron = @(rule) {'method', 'tron', 'step', 'steihaug', 'radius_rule', rule};
rules = {tron('old'), tron('new'), tron('simple'), {'method', 'newton', 'line_search', 'backtracking'}};
result.rules = {'old', 'new', 'simple', 'line search'};
result.cap = 2000;

cases = {};
for data = data_sets({'a9a', 'w8a', 'ohscal', 'la12'}, quick)
    for loss = {'logistic', 'squared_hinge'}
        best_c = trsolve.search_c(data.X, data.y, 'loss', loss{1}, 'method', 'tron', 'tolerance', 1e-3);
        for factor = [1 100]
            f = trsolve.Objective(data.X, data.y, loss{1}, 'c', factor * best_c);
            [~, best] = trsolve.minimize(f, [], 'tolerance', 1e-9);
            runs = cellfun(@(rule) timed(@trsolve.minimize, f, [], rule{:}, 'preconditioner', 'none', ...
                                         'tolerance', 1e-7, 'max_products', result.cap, 'history', true), rules);
            cases{end + 1} = struct('name', data.name, 'loss', loss{1}, 'factor', factor, ...
                                    'c', factor * best_c, 'minimum', best.value, 'runs', runs); %#ok<AGROW>
        end
    end
    fprintf('radius rules: %s\n', data.name);
end
result.cases = [cases{:}];
end
