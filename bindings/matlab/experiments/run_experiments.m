function results = run_experiments(folder, mode, names)
%RUN_EXPERIMENTS Rerun the papers' experiments, and write their tables and plots.
%   RUN_EXPERIMENTS(FOLDER) runs them all on the data in TRSOLVE_DATA, or on generated data where
%   that is unset. Each leaves NAME.md, NAME.mat and its plots in FOLDER.
%
%   RUN_EXPERIMENTS(FOLDER, MODE, NAMES) runs those in the cell array NAMES, out of 'poster',
%   'lasso', 'mscg', 'radius_rules' and 'cgso'. MODE is
%       'full'    the papers' sizes
%       'quick'   small generated problems, in seconds
%       'report'  no solves: the tables and plots again, from the .mat files
if nargin < 2
    mode = 'full';
end
if nargin < 3
    names = {'poster', 'lasso', 'mscg', 'radius_rules', 'cgso'};
end
mode = validatestring(mode, {'full', 'quick', 'report'});
if ~isfolder(folder)
    mkdir(folder);
end
% With one thread, processor time is the time that an idle machine would take.
trsolve.set_threads(1);
restore = onCleanup(@() trsolve.set_threads(0));

for name = names
    stem = fullfile(folder, name{1});
    if strcmp(mode, 'report')
        result = getfield(load([stem '.mat']), 'result');
    else
        started = cputime;
        result = feval([name{1} '_run'], strcmp(mode, 'quick'));
        save([stem '.mat'], 'result', '-v7');
        fprintf('%s took %.0f s of processor time\n', name{1}, cputime - started);
    end
    text = feval([name{1} '_report'], result, folder);
    file = fopen([stem '.md'], 'w');
    fprintf(file, '%s', text);
    fclose(file);
    fprintf('\n%s\n', text);
    results.(name{1}) = result;
end
end
