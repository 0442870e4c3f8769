function value = dense(value)
%DENSE Numbers as full doubles, and strings as characters. The gateway judges anything else.
if isnumeric(value) || islogical(value)
    value = full(double(value));
elseif isstring(value)
    value = char(value);
end
end
