function message = explain(message, command, request)
%EXPLAIN The message of a failed command, in the terms of the package and not those of the C interface.
message = strrep(message, 'if only one triangle is given, say so', ...
                 'give both triangles, as H + triu(H, 1)'' does for an upper one');
if strncmp(message, 'sigma must be a real number', 27) && strcmp(command, 'least_squares')
    message = [message '; if each residual has its own, divide by it in fun and set sigma to 1'];
end
own = strjoin(trsolve.internal.own_options(command), ', ');
if ~isempty(own)
    message = with_options(message, own, request);
end
if strncmp(message, 'value[', 6)
    message = with_entry(message, request);
elseif ~isempty(regexp(message, '^\w+\[\d+\] is ', 'once'))
    message = counted_from_one(message);
end
end

function message = with_options(message, own, request)
message = strrep(message, 'the valid keys are: ', ['the valid keys are: ' own ', ']);
% The gateway judges a value before the library has seen its name.
name = regexp(message, '^\w+(?= must be a real number)', 'match', 'once');
if ~isempty(name) && isfield(request, 'solver') && isfield(request.solver.settings, name)
    message = sprintf('%s; or else "%s" is no option: beside the library''s settings there are %s', message, name, own);
end
end

% The library knows an entry of a matrix only by its place in a buffer.
function message = with_entry(message, request)
matrices = cell(0, 2);
for name = {'X', 'H', 'preconditioner'}
    if isfield(request, name{1})
        matrices(end + 1, :) = {name{1}, request.(name{1})}; %#ok<AGROW>
    end
end
if isfield(request, 'constraints')
    for k = 1:numel(request.constraints)
        matrices(end + 1, :) = {sprintf('constraints{%d}.A', k), request.constraints{k}.A}; %#ok<AGROW>
    end
end
for k = find(cellfun(@isnumeric, matrices(:, 2)))'
    [name, A] = matrices{k, :};
    [row, column] = find(isnan(A) | isinf(A), 1);
    if ~isempty(row)
        message = sprintf('%s(%d, %d) is %g, but must be finite', name, row, column, full(A(row, column)));
        return
    end
end
message = regexprep(message, '^value\[\d+\]', 'an entry of a Jacobian or Hessian from your function');
end

function message = counted_from_one(message)
[places, between] = regexp(message, '(?<=\w)\[(\d+)\](?= is )', 'tokens', 'split');
message = strjoin(between, cellfun(@(it) sprintf('(%d)', str2double(it{1}) + 1), places, 'UniformOutput', false));
end
