function [shape, has_gradient] = other_form(fun, x, shape, failure)
%OTHER_FORM How to call FUN, after the solve that gave it SHAPE and asked for its gradient has failed.
%   X is the start in its own shape. FAILURE is raised again unless another form works there.
if isempty(attempt(fun, reshape(x, shape), 2))
    rethrow(failure);
end
shape = size(x);
cause = attempt(fun, x, 2);
has_gradient = isempty(cause);
too_many = 'too many output|undefined in return list|insufficient number of outputs';
if ~has_gradient && (isempty(regexpi(cause{1}, too_many, 'once')) || ~isempty(attempt(fun, x, 1)))
    rethrow(failure);
end
end

% The cause, in a cell, if the call does not give a value and as many derivatives as it should.
function cause = attempt(fun, x, count)
cause = {};
try
    if count == 1
        value = fun(x);
        gradient = x;
    else
        [value, gradient] = fun(x);
    end
    if ~isscalar(value) || numel(gradient) ~= numel(x)
        cause = {'the sizes are wrong'};
    end
catch failure
    cause = {failure.message};
end
end
