function [options, inverse] = solver(pairs)
%SOLVER The options of any solve. Those that the package does not know are the library's settings.
%   INVERSE is the user's own preconditioner, or [].
[options, settings] = trsolve.internal.options( ...
    pairs, struct('method', 'auto', 'history', 0, 'progress', []));
inverse = [];
if isfield(settings, 'preconditioner') && ~ischar(settings.preconditioner) && nargout > 1
    inverse = trsolve.internal.operator(settings.preconditioner, 'preconditioner');
    settings = rmfield(settings, 'preconditioner');
end
options.settings = settings;
end
