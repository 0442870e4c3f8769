function warn_of_broadcast(first, last)
%WARN_OF_BROADCAST Residuals may be a matrix, but hardly one that is a column less a row at both ends of a fit.
m = size(first, 1);
if m < 2 || ~isequal(size(first), [m, m])
    return
end
first = trsolve.internal.dense(first);
varies = max(last(:)) - min(last(:)) > 1e-6 * max(abs(first(:)));
if varies && is_column_plus_row(first) && is_column_plus_row(last)
    warning('trsolve:broadcast', ['fun gives a %dx%d matrix that is a column less a row, so every prediction ' ...
                                  'is fitted to every observation; make both columns, as with y(:)'], m, m);
end
end

function answer = is_column_plus_row(r)
rest = r - r(:, 1) - r(1, :) + r(1, 1);
answer = all(abs(rest(:)) <= 1e-6 * max(abs(r(:))));
end
