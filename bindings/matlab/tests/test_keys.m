%!function [f, gradient] = bowl(x)
%! f = 1 + sumsq(x(1:2) - [3; 4]);
%! gradient = [2 * (x(1:2) - [3; 4]); 0 * x(3:end)];
%!endfunction

%!function [f, gradient] = watched(x, seen)
%! seen('move') = [seen('move'); abs(x - seen('accepted'))];
%! [f, gradient] = bowl(x);
%!endfunction

%!function stop = accept(x, seen)
%! seen('accepted') = x;
%! stop = false;
%!endfunction

%!test # OK means that the gap is allowed
%! [~, info] = trsolve.minimize(@bowl, [0; 0]);
%! assert(info.converged && all([info.gap, info.value - 1] <= info.allowed_gap));
%! assert(0 < info.allowed_gap && info.allowed_gap < 1e-9);

%!test # stated noise widens the allowed gap
%! [~, info] = trsolve.minimize(@bowl, [0; 0], 'noise', 1e-4);
%! assert(info.converged && 1e-4 <= info.allowed_gap && info.allowed_gap < 1e-2);

%!test # no trial moves a variable further than max_step
%! seen = containers.Map({'accepted', 'move'}, {[0; 0], 0});
%! x = trsolve.minimize(@(x) watched(x, seen), [0; 0], 'max_step', 0.25, 'progress', @(~, x) accept(x, seen));
%! assert(x, [3; 4], 1e-4);
%! assert(all(seen('move') <= 0.25 + 1e-12));

%!test # a variable that f ignores is undetermined
%! for ignored = [0, 1]
%!   [~, info] = trsolve.minimize(@bowl, zeros(2 + ignored, 1), 'gradient', false);
%!   assert({info.status, info.undetermined}, {'OK', ignored});
%! end
