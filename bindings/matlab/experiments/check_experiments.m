function check_experiments(folder)
%CHECK_EXPERIMENTS Run the experiments in their quick mode, and check what must hold at any size.
plots = fullfile(folder, {'poster.png', 'lasso.png', 'mscg-radius.png', 'mscg-time.png', ...
                          'radius-rules-logistic.png', 'radius-rules-squared-hinge.png'});
cellfun(@delete, plots(isfile(plots)));
results = run_experiments(folder, 'quick');
assert(all(isfile(plots)), 'a plot is missing');

is_near = @(run, minimum, tolerance) abs(run.value - minimum) <= tolerance * abs(minimum);
for it = results.poster.cases
    assert(is_near(it.runs(end), it.minimum, 1e-6), 'auto missed the global minimum');
end
for it = results.lasso.draws
    assert(all(arrayfun(@(run) is_near(run, it.minimum, 1e-9), it.runs)), 'a method missed the lasso''s minimum');
end
selected = results.lasso.tree.selected;
assert(all(all(selected <= selected(:, results.lasso.parents))), 'a node is selected without its parent');
for data = [results.mscg.table, results.mscg.sweep, results.mscg.curves]
    for k = 1:numel(data.runs)
        [~, radius, seed] = ind2sub(size(data.runs), k);
        run = data.runs(k);
        assert(is_near(run, data.minima(radius, seed), 1e-3) || run.products >= results.mscg.plan.cap, ...
               'the step methods disagree');
    end
end
for it = results.radius_rules.cases
    assert(all(arrayfun(@(run) is_near(run, it.minimum, 1e-6), it.runs)), 'the radius rules disagree');
end
for it = results.cgso.instances
    assert(it.cgso.converged && it.hager_zhang.converged, '%s is not solved', it.name);
    assert(abs(it.cgso.value - it.hager_zhang.value) <= 1e-6 * max(1, abs(it.cgso.value)), ...
           'the minimisers disagree on %s', it.name);
end
end
