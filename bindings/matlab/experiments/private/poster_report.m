function text = poster_report(result, folder)
%POSTER_REPORT The table and plot for POSTER_RUN.
rows = {};
for k = 1:numel(result.cases)
    it = result.cases(k);
    for m = numel(it.runs):-1:1
        history = it.runs(m).history;
        curves{m} = [max(history.products, 1), relative_gap(history.value, it.minimum)];
    end
    for m = 1:numel(it.runs)
        run = it.runs(m);
        rows = [rows; {it.name, result.methods{m}, run.status, sprintf('%d', run.products), ...
                       sprintf('%.0e', (run.value - it.minimum) / abs(it.minimum))}]; %#ok<AGROW>
    end
    panels(k) = panel(it.name, 'products', 'relative gap', 'log', curves); %#ok<AGROW>
end
text = markdown_table('Against the global minimum', {'problem', 'method', 'status', 'products', 'relative gap'}, rows);
draw_panels(fullfile(folder, 'poster.png'), panels, result.methods);
end
