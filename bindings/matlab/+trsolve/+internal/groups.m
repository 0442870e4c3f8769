function [groups, rest] = groups(pairs)
%GROUPS The options 'groups' and 'group_weights' as the library's lists, or [], and the other options.
[given, rest] = trsolve.internal.options(pairs, struct('groups', [], 'group_weights', []));
groups = [];
if isnumeric(given.groups) && isempty(given.groups) && isempty(given.group_weights)
    return
elseif ~iscell(given.groups) || ~all(cellfun(@isnumeric, given.groups(:)))
    error('trsolve:invalid_argument', 'groups must be a cell array of index vectors, as in {1:3, [4 5]}');
end
members = cellfun(@(group) double(group(:)), given.groups(:), 'UniformOutput', false);
groups.start = cumsum([0; cellfun(@numel, members)]);
groups.index = vertcat(zeros(0, 1), members{:}) - 1;
groups.weight = given.group_weights;
if any(groups.index < 0)
    error('trsolve:invalid_argument', 'the members of groups count from 1');
end
end
