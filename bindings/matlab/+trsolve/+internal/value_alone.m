function [value, shape] = value_alone(fun, x, shape)
%VALUE_ALONE The first output of FUN, which gave two at X in that SHAPE, and the shape to call it with.
%   That of X itself is preferred. A function such as deal must be asked for both outputs.
forms = {fun, size(x); @(x) first_of_two(fun, x), size(x); fun, shape};
for k = 1:size(forms, 1)
    [failure, f] = trsolve.internal.guard(forms{k, 1}, reshape(x, forms{k, 2}));
    if isempty(failure) && isscalar(f)
        [value, shape] = forms{k, :};
        return
    end
end
value = forms{2, 1};
end

function f = first_of_two(fun, x)
[f, ~] = fun(x);
end
