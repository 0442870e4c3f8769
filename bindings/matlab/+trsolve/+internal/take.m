function [taken, rest] = take(rest, names)
%TAKE Move those of the fields NAMES that the struct REST has to a struct of their own.
taken = struct();
for name = names(isfield(rest, names))
    taken.(name{1}) = rest.(name{1});
    rest = rmfield(rest, name{1});
end
end
