function value = numeric(value, name)
%NUMERIC Refuse a logical result of the function NAME. It is flat, so any start would pass for a minimum.
if islogical(value) && ~isempty(value)
    error('trsolve:invalid_argument', ['%s gives true or false, but must give numbers that vary smoothly; ' ...
                                       'in place of a comparison such as a <= b or a == b, return a - b'], name);
end
end
