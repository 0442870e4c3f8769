function blocks = constraints(given, start)
%CONSTRAINTS The option 'constraints' as the gateway's cell array of blocks.
%   Each function is called once at START, which has the user's shape, to count its rows.
if isstruct(given) || isempty(given)
    given = num2cell(given);
end
if ~iscell(given) || ~all(cellfun(@(it) isstruct(it) && isscalar(it), given(:)))
    error('trsolve:invalid_argument', 'constraints must be a struct, or a cell array of structs');
end
blocks = cell(1, numel(given));
for k = 1:numel(given)
    blocks{k} = block_of(given{k}, start, sprintf('constraints{%d}', k));
end
end

function block = block_of(given, start, name)
block = struct('A', [], 'fun', [], 'lower', [], 'upper', [], 'jacobian', [], 'jacobian_pattern', [], 'curvature', []);
for field = fieldnames(given)'
    if ~isfield(block, field{1})
        error('trsolve:invalid_argument', '%s has the unknown field "%s"; valid: %s', name, field{1}, ...
              strjoin(fieldnames(block)', ', '));
    end
    block.(field{1}) = given.(field{1});
end
if isa(block.fun, 'function_handle') && isempty(block.A)
    block = nonlinear(block, start, name);
elseif isfield(given, 'A') && all(cellfun(@isempty, {block.fun, block.jacobian, block.jacobian_pattern, block.curvature}))
    block.A = trsolve.internal.matrix(block.A, [name '.A']);
    if isequal(size(block.A), [0, 0])
        block.A = zeros(0, numel(start));
    end
    block.m = size(block.A, 1);
else
    error('trsolve:invalid_argument', '%s must have either a matrix A, or a function handle fun and any derivatives', name);
end
if block.m > 0 && isempty(block.lower) && isempty(block.upper)
    error('trsolve:invalid_argument', '%s needs lower, upper or both', name);
end
block.lower = trsolve.internal.side([name '.lower'], trsolve.internal.dense(block.lower), -Inf, block.m, 'rows');
block.upper = trsolve.internal.side([name '.upper'], trsolve.internal.dense(block.upper), Inf, block.m, 'rows');
end

function block = nonlinear(block, start, name)
% A matrix is refused, since that is what a function of columns tends to give for a row.
first = trsolve.internal.numeric(block.fun(start), [name '.fun']);
if ~isvector(first) && ~isempty(first)
    error('trsolve:invalid_argument', '%s.fun must give a vector, but gives the size %s for an x of the size %s', ...
          name, mat2str(size(first)), mat2str(size(start)));
end
block.m = numel(first);
block.pattern = trsolve.internal.pattern(block.jacobian_pattern, [name '.jacobian_pattern']);
[block.jacobian, block.is_matrix] = trsolve.internal.derivative(block.jacobian, block.fun, 2);
block.is_curvature_matrix = double(trsolve.internal.arity(block.curvature) == 2);
for field = {'fun', 'jacobian', 'curvature'}
    block.(field{1}) = trsolve.internal.shaped(block.(field{1}), size(start), 1);
end
end
