function H = operator(H, name)
%OPERATOR A matrix, function handle or trsolve.Operator, as the gateway takes it.
if isa(H, 'trsolve.Operator')
    H = H.kept.reference;
elseif isnumeric(H) || islogical(H)
    H = trsolve.internal.matrix(H, name);
elseif ~isa(H, 'function_handle')
    error('trsolve:invalid_argument', ...
          '%s must be a matrix, a function handle or a trsolve.Operator, not a %s', name, class(H));
end
end
