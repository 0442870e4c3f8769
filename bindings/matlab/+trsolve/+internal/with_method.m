function pairs = with_method(method, pairs)
%WITH_METHOD The options of a function that is named for its method.
pairs = trsolve.internal.flatten(pairs);
if any(strcmpi(pairs(1:2:end), 'method'))
    error('trsolve:invalid_argument', 'trsolve.%s takes no option ''method''', method);
end
pairs = [pairs, {'method', method}];
end
