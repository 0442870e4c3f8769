function text = lasso_report(result, folder)
%LASSO_REPORT The tables and plot for LASSO_RUN.
rows = {};
for k = 1:numel(result.draws)
    it = result.draws(k);
    curves = arrayfun(@(run) [max(run.history.passes, 1), relative_gap(run.history.value, it.minimum)], ...
                      it.runs, 'UniformOutput', false);
    passes = arrayfun(@(run) sprintf('%d', run.passes), it.runs, 'UniformOutput', false);
    lambda = [sprintf('%.3g', it.lambda), repmat(' (zero did better)', 1, it.is_zero_best)];
    rows = [rows; {sprintf('%d', k), lambda, sprintf('%d', it.nonzeros)}, passes]; %#ok<AGROW>
    panels(k) = panel(sprintf('draw %d', k), 'passes', 'relative gap', 'log', curves); %#ok<AGROW>
end
text = markdown_table('Passes to a tolerance of 1e-8 and an accuracy of 1e-10', [{'draw', 'lambda', 'nonzeros'}, result.methods], rows);
draw_panels(fullfile(folder, 'lasso.png'), panels, result.methods);

selected = result.tree.selected;
changes = find(any(diff(selected), 2)) + 1;
rows = arrayfun(@(k) {sprintf('%.3g', result.tree.lambda(k)), strtrim(sprintf('%d ', find(selected(k, :))))}, ...
                changes, 'UniformOutput', false);
text = [text, markdown_table('The hierarchy', {'lambda', 'nodes selected'}, vertcat(rows{:}))];
end
