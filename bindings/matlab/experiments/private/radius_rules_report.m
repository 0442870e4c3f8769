function text = radius_rules_report(result, folder)
%RADIUS_RULES_REPORT The table and plots for RADIUS_RULES_RUN.
goal = 1e-4;
rows = {};
for it = result.cases
    counts = arrayfun(@(run) products_to_reach(goal, run, it.minimum), it.runs, 'UniformOutput', false);
    rows = [rows; {it.name, it.loss, multiple(it), sprintf('%.3g', it.c)}, counts]; %#ok<AGROW>
end
text = markdown_table(sprintf('CG iterations to a relative gap of %g', goal), ...
                      [{'data', 'loss', 'setting', 'c'}, result.rules], rows);

for loss = {'logistic', 'squared_hinge'}
    panels = arrayfun(@against_products, result.cases(strcmp({result.cases.loss}, loss{1})));
    draw_panels(fullfile(folder, ['radius-rules-' strrep(loss{1}, '_', '-') '.png']), ...
                reshape(panels, 2, [])', result.rules);
end
end

function text = multiple(it)
text = 'best c';
if it.factor ~= 1
    text = sprintf('%d x best c', it.factor);
end
end

function text = products_to_reach(goal, run, minimum)
first = find(relative_gap(run.history.value, minimum) <= goal, 1);
if isempty(first)
    text = sprintf('over %d', run.products);
else
    text = sprintf('%d', run.history.products(first));
end
end

function plot = against_products(it)
curves = arrayfun(@(run) [run.history.products, relative_gap(run.history.value, it.minimum)], ...
                  it.runs, 'UniformOutput', false);
plot = panel([it.name ', ' multiple(it)], 'CG iterations', 'relative gap', 'linear', curves);
end
