function it = panel(title, xlabel, ylabel, xscale, curves)
%PANEL One plot for DRAW_PANELS.
it = struct('title', title, 'xlabel', xlabel, 'ylabel', ylabel, 'xscale', xscale, 'curves', {curves});
end
