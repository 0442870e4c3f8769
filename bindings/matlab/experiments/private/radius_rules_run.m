function result = radius_rules_run(quick)
%RADIUS_RULES_RUN The comparison of radius rules and line search in Hsia, Zhu and Lin (2017).
%   Each element of cases is a data set, a loss and a c, with a run for each rule.
result.rules = {'old', 'new', 'simple', 'line search'};
result.cap = 2000;
% log2 of the c with the best five-fold accuracy, among the powers of two.
best_power.logistic = struct('a9a', -2, 'w8a', 3, 'ohscal', -6, 'la12', -3, 'generated', -3);
best_power.squared_hinge = struct('a9a', -4, 'w8a', -2, 'ohscal', -10, 'la12', -8, 'generated', -6);

cases = {};
for data = data_sets({'a9a', 'w8a', 'ohscal', 'la12'}, quick)
    for loss = {'logistic', 'squared_hinge'}
        best_c = 2 ^ best_power.(loss{1}).(data.name);
        for factor = [1 100]
            f = trsolve.Objective(data.X, data.y, loss{1}, 'c', factor * best_c);
            [~, best] = trsolve.minimize(f, [], 'tolerance', 1e-9);
            runs = cellfun(@(rule) timed(@trsolve.minimize, f, [], rule{:}, 'preconditioner', 'none', ...
                                         'tolerance', 1e-7, 'accuracy', Inf, ...
                                         'max_products', result.cap, 'history', true), ...
                           rules(f));
            cases{end + 1} = struct('name', data.name, 'loss', loss{1}, 'factor', factor, ...
                                    'c', factor * best_c, 'minimum', best.value, 'runs', runs); %#ok<AGROW>
        end
    end
    fprintf('radius rules: %s\n', data.name);
end
result.cases = [cases{:}];
end

% The paper's code is LIBLINEAR's, which cuts the radius to the length of the first step, as TRON
% does by default. The radius is set here, so that the experiment does not rest on a default.
function options = rules(f)
[~, g] = f.evaluate(zeros(f.n, 1));
[~, first] = trsolve.step(trsolve.hessian_operator(f, 0 * g), g, norm(g), ...
                          'method', 'steihaug', 'tolerance', 0.1, 'preconditioner', 'none');
tron = {'method', 'tron', 'step', 'steihaug'};
with_rule = @(rule) [tron, {'radius_rule', rule, 'initial_radius', 1.0001 * first.step_norm}];
options = {with_rule('old'), with_rule('new'), with_rule('simple'), ...
           {'method', 'newton', 'line_search', 'backtracking'}};
end
