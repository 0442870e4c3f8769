function sets = data_sets(names, quick)
%DATA_SETS The named sets that TRSOLVE_DATA has, each with a name, X, and y of 1 and -1.
%   In a quick run, or without TRSOLVE_DATA, one generated set stands for them all.
folder = getenv('TRSOLVE_DATA');
if quick || isempty(folder)
    sets = generated(2000 - 1800 * quick);
    return
end
sets = struct('name', {}, 'X', {}, 'y', {});
for name = names
    path = fullfile(folder, 'libsvm', [name{1} '.svm.xz']);
    if ~isfile(path)
        fprintf('not available: %s\n', name{1});
        continue
    end
    [X, labels] = trsolve.read_libsvm(path);
    classes = unique(labels);
    is_in_first_half = labels <= classes(floor(end / 2));
    sets(end + 1) = struct('name', name{1}, 'X', X, 'y', 2 * is_in_first_half - 1); %#ok<AGROW>
end
if isempty(sets)
    error('trsolve:experiments', '%s has none of %s', fullfile(folder, 'libsvm'), strjoin(names, ', '));
end
end

% Word counts whose frequencies fall as in Zipf's law, labelled by a noisy linear rule.
function data = generated(rows)
rng(1);
columns = 5 * rows;
row = repmat(1:rows, 60, 1);
X = sparse(row, floor(columns .^ rand(size(row))), 1, rows, columns);
score = X * randn(columns, 1) + 2 * randn(rows, 1);
data = struct('name', 'generated', 'X', X, 'y', 2 * (score > median(score)) - 1);
end
