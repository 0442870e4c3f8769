function draw_panels(path, panels, names)
%DRAW_PANELS Save a grid of plots with a logarithmic y axis, and one legend, as a PNG file.
%   Each element of the matrix PANELS has a title, xlabel, ylabel, xscale, and curves: a cell
%   array with the columns [x, y] for each of NAMES.
colours = [0 114 178; 213 94 0; 0 158 115; 0 0 0] / 255;  % distinct to the colour-blind too
styles = {'-', '--', '-.', '-'};
widths = [3, 3, 3, 1.2];
is_octave = exist('OCTAVE_VERSION', 'builtin') > 0;
[rows, columns] = size(panels);
pixels = [max(380 * columns, 760), 300 * rows + 40];
font_size = 9;
if is_octave  % whose text grows with the picture's width
    font_size = 6 * 760 / pixels(1);
end
band = 40 / pixels(2);  % for the legend
previous = warning('off', 'Octave:gnuplot-graphics');
restore = onCleanup(@() warning(previous));
window = figure('visible', 'off');
finish = onCleanup(@() close(window));

for k = 1:numel(panels)
    [row, column] = ind2sub([rows, columns], k);
    panel = panels(k);
    axes('position', [(column - 0.79) / columns, (1 - band) * (rows - row + 0.19) / rows, ...
                      0.73 / columns, (1 - band) * 0.69 / rows], ...
         'xscale', panel.xscale, 'yscale', 'log', 'box', 'on', 'fontsize', font_size);
    for c = 1:numel(names)
        line(panel.curves{c}(:, 1), panel.curves{c}(:, 2), ...
             'color', colours(c, :), 'linestyle', styles{c}, 'linewidth', widths(c));
    end
    points = vertcat(panel.curves{:});
    use_decades('y', points(:, 2));
    if strcmp(panel.xscale, 'log')
        use_decades('x', points(:, 1));
    end
    title(panel.title, 'interpreter', 'none');
    xlabel(panel.xlabel);
    ylabel(panel.ylabel);
end

axes('position', [0.08, 1 - band, 0.9, band], 'visible', 'off', 'xlim', [0, numel(names)], 'ylim', [-1 1]);
for c = 1:numel(names)
    line(c - [1, 0.78], [0 0], 'color', colours(c, :), 'linestyle', styles{c}, 'linewidth', widths(c));
    text(c - 0.74, 0, names{c}, 'fontsize', font_size + 1);
end
if is_octave
    print(window, path, '-dpngcairo', sprintf('-S%d,%d', pixels));
else
    set(window, 'paperunits', 'inches', 'paperposition', [0, 0, pixels / 100]);
    print(window, path, '-dpng', '-r100');
end
end

function use_decades(name, values)
exponents = log10(values(values > 0));
low = floor(min(exponents));
high = max(ceil(max(exponents)), low + 1);
ticks = fliplr(high:-ceil((high - low) / 6):low);
set(gca, [name 'lim'], 10 .^ [low, high], [name 'tick'], 10 .^ ticks, [name 'minortick'], 'off', ...
    [name 'ticklabel'], arrayfun(@(tick) sprintf('10^{%d}', tick), ticks, 'UniformOutput', false));
end
