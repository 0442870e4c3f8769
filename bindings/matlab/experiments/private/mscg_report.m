function text = mscg_report(result, folder)
%MSCG_REPORT The tables and plots for MSCG_RUN.
names = {'MSCG', 'APG', 'PG', 'auto'};
header = [{'data', 'radius'}, names];
capped = sprintf('means of %d runs; (k) of them stopped at %d products', result.plan.seeds, result.plan.cap);
text = [markdown_table(['Products: ' capped], header, means([result.table, result.sweep], 'products', '%.0f')), ...
        markdown_table(['Processor seconds: ' capped], header, means(result.table, 'cpu', '%.3f')), ...
        markdown_table(sprintf('Products: one run, stopped at %d', result.long_cap), header, ...
                       means(result.long, 'products', '%.0f'))];

draw_panels(fullfile(folder, 'mscg-radius.png'), ...
            [arrayfun(@(data) against_radius(data, 'cpu', 'processor seconds'), result.sweep)
             arrayfun(@(data) against_radius(data, 'products', 'products'), result.sweep)], names);
panels = arrayfun(@against_time, [result.curves, result.table]);
draw_panels(fullfile(folder, 'mscg-time.png'), reshape(panels, 2 - mod(numel(panels), 2), [])', names);
end

function rows = means(sets, field, format)
rows = {};
for data = sets
    for r = 1:numel(data.radii)
        row = {data.name, sprintf('%g', data.radii(r))};
        for m = 1:size(data.runs, 1)
            runs = data.runs(m, r, :);
            row{end + 1} = sprintf(format, mean([runs.(field)])); %#ok<AGROW>
            if ~all([runs.converged])
                row{end} = sprintf('%s (%d)', row{end}, sum(~[runs.converged]));
            end
        end
        rows = [rows; row]; %#ok<AGROW>
    end
end
end

function it = against_radius(data, field, label)
values = mean(reshape([data.runs.(field)], size(data.runs)), 3);
curves = arrayfun(@(m) [data.radii', values(m, :)'], 1:size(values, 1), 'UniformOutput', false);
it = panel(data.name, 'radius', label, 'log', curves);
end

% The median over the runs, at the largest radius.
function it = against_time(data)
for m = size(data.runs, 1):-1:1
    runs = data.runs(m, end, :);
    times = logspace(-3, log10(max([runs.cpu, 2e-3])), 100)';
    gaps = zeros(numel(times), numel(runs));
    for seed = 1:numel(runs)
        % A run's processor time is spread over its products: the wall clock counts other programs.
        history = runs(seed).history;
        reached = history.products' * runs(seed).cpu / runs(seed).products;
        latest = max(sum(reached <= times, 2), 1);
        gaps(:, seed) = relative_gap(history.value(latest), data.minima(end, seed));
    end
    curves{m} = [times, median(gaps, 2)];
end
it = panel(sprintf('%s, radius %g', data.name, data.radii(end)), 'processor seconds', ...
           'relative gap', 'log', curves);
end
