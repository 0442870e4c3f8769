%!function [f, second] = logged(fun, x)
%! global called_at
%! called_at(:, end + 1) = x(:);
%! [f, second] = fun(x);
%!endfunction

%!function [x, is_taken, points, info] = solve(fun, x0, varargin)
%! % Also whether the second output was used, and the points at which fun was called.
%! global called_at
%! called_at = zeros(numel(x0), 0);
%! warning('on', 'quiet', 'local');
%! lastwarn('');
%! [x, info] = trsolve.minimize(@(x) logged(fun, x), x0, varargin{:});
%! [~, identifier] = lastwarn();
%! is_taken = ~strcmp(identifier, 'trsolve:not_a_gradient');
%! points = called_at;
%! clear -global called_at
%!endfunction

%!function [f, gradient, label] = with_label(x)
%! [f, gradient] = rosenbrock(x);
%! label = eye(2) / 1e9;
%!endfunction

%!function [r, flags] = with_flags(x)
%! r = x - [1; 2];
%! flags = zeros(2);
%!endfunction

%!test # the error bound of an integral is no gradient
%! warning('off', 'trsolve:not_a_gradient', 'local');
%! for start = [0, 1, -30]
%!   a = trsolve.minimize(@(a) quadgk(@(t) (sin(t) - a*t).^2, 0, 1), start);
%!   assert(a, 3 * (sin(1) - cos(1)), 1e-6);
%! end
%! line = trsolve.minimize(@(p) quadgk(@(t) (t .^ 2 - p(1) - p(2) * t) .^ 2, 0, 1), [0, 0]);
%! assert(line, [-1 / 6, 1], 1e-5);

%!test # other numbers are ignored, at any size, origin and unit
%! others = {@(u) 0 * u, @(u) 1 + 0 * u, @(u) u, @(u) -2 * u, @(u) 2 * abs(u), @(u) NaN * u, @(u) [u; 1], @(u) u > 0};
%! for n = [1, 4]
%!   for place = [0, 1; 1e3, 1; 0, 1e-3; 0, 1e3]'
%!     [origin, unit] = deal(place(1), place(2));
%!     u = @(x) (x - origin) / unit - (1:n)';
%!     for other = others
%!       [x, is_taken] = solve(@(x) deal(sumsq(u(x)), other{1}(u(x)) / unit), origin + zeros(n, 1));
%!       assert(~is_taken, '%s was taken', func2str(other{1}));
%!       assert(u(x), zeros(n, 1), 1e-3);
%!     end
%!   end
%! end

%!test # a second output that is not numbers is ignored
%! for other = {'text', struct('calls', 1), {1, 2}, []}
%!   assert(trsolve.minimize(@(x) deal(sumsq(x - [1, 2]), other{1}), [0, 0]), [1, 2], 1e-6);
%! end

%!test # a flag that equals the slope at the start is found out at the answer
%! [x, is_taken] = solve(@(x) deal((x - 1) ^ 2 / 2, 1), 2, 'lower', 0.5);
%! assert(~is_taken);
%! assert(x, 1, 1e-6);

%!test # zeros are no gradient at a start where the true gradient is 0
%! [~, is_taken] = solve(@(x) deal(x ^ 4 - x ^ 2, 0), 0);
%! assert(~is_taken);

%!test # a gradient is taken at a start where it is 0, or f is flat
%! for fun = {@(x) deal(sumsq(x), 2 * x), @(x) deal(1 + sum(x .^ 4), 4 * x .^ 3), @(x) deal(sum(x .^ 6), 6 * x .^ 5), ...
%!            @(x) deal(sumsq(max(x - 1, 0)), 2 * max(x - 1, 0)), @(x) deal(0, 0 * x)}
%!   [~, is_taken] = solve(fun{1}, [0; 0; 0]);
%!   assert(is_taken, '%s was refused', func2str(fun{1}));
%! end

%!test # a gradient is told from half of it, at drawn origins, units, sizes, constants and noise
%! rand('state', 1);
%! randn('state', 1);
%! for draw = 1:100
%!   n = [1, 2, 20](randi(3));
%!   unit = 10 .^ (24 * rand() - 12 + 6 * (rand() < 0.3) * rand(n, 1));
%!   origin = unit .* 10 .^ (9 * rand()) * (rand() < 0.5);
%!   [height, constant] = deal(10 ^ (20 * rand() - 10), 10 ^ (8 * rand()) * (rand() < 0.5));
%!   [noise, gradient_noise] = deal(10 ^ (-5 - 6 * rand()) * (rand() < 0.5), 0.01 * (rand() < 0.5));
%!   centre = randn(n, 1);
%!   u = @(x) (x - origin) ./ unit - centre;
%!   f = @(x) height * (constant + sum(sqrt(1 + u(x) .^ 2)) + noise * randn());
%!   g = @(x) height * u(x) ./ sqrt(1 + u(x) .^ 2) ./ unit .* (1 + gradient_noise * randn(n, 1));
%!   x0 = origin + unit .* {zeros(n, 1), centre, 3 * randn(n, 1)}{randi(3)};
%!   for factor = [1, 0.5]
%!     [~, is_taken] = solve(@(x) deal(f(x), factor * g(x)), x0, 'progress', @(varargin) true);
%!     assert(is_taken == (factor == 1), 'draw %d, factor %g', draw, factor);
%!   end
%! end

%!test # a gradient in single precision, or from differences, is taken
%! [~, is_taken] = solve(@(x) rosenbrock(single(x)), [-1.2; 1]);
%! assert(is_taken);
%! slope = @(x, e) (rosenbrock(x + 1e-7 * e) - rosenbrock(x)) / 1e-7;
%! [x, is_taken] = solve(@(x) deal(rosenbrock(x), [slope(x, [1; 0]); slope(x, [0; 1])]), [-1.2; 1]);
%! assert(is_taken);
%! assert(x, [1; 1], 1e-3);

%!test # the check takes a few calls for any number of variables, and they are counted
%! c = linspace(1, 2, 1e4)';
%! fun = @(x) deal(sum(exp(x) - c .* x), exp(x) - c);
%! [declared, ~, fewest] = solve(fun, 0 * c, 'gradient', true);
%! [x, is_taken, points, info] = solve(fun, 0 * c);
%! assert(is_taken && isequal(x, declared));
%! assert(columns(points) - columns(fewest) <= 8 && info.evaluations == columns(points));

%!test # the check stays within the bounds
%! [lower, upper] = deal([0; 2; 5; -1e-9], [Inf; 2; 6; 0]);
%! for factor = [1, 0]
%!   fun = @(x) deal(sumsq(x - 1), factor * 2 * (x - 1));
%!   [x, is_taken, points] = solve(fun, [-1; 0; 9; 0], 'lower', lower, 'upper', upper);
%!   assert(is_taken, factor == 1);
%!   assert(all(all(points >= lower & points <= upper)));
%!   assert(x, [1; 2; 5; 0], 1e-6);
%! end

%!test # the check stays within max_step
%! [~, is_taken, points] = solve(@(x) deal(x ^ 2, 2 * x), 1e6, 'max_step', 0.5, 'progress', @(varargin) true);
%! assert(is_taken && max(abs(points - 1e6)) <= 0.5);

%!test # a declared gradient is not checked
%! for options = {{'gradient', true}, {optimset('GradObj', 'on')}}
%!   [~, ~, ~, info] = solve(@(x) deal(x ^ 2, x), 3, options{1}{:}, 'max_iterations', 0);
%!   assert(info.gradient, 3);
%! end

%!test # a Hessian or a Jacobian comes from a further output only if that is declared
%! for options = {struct(), struct('Hessian', 'bfgs')}
%!   [x, info] = trsolve.minimize(@with_label, [0; 0], options{1});
%!   assert({x, info.hessians}, {[1; 1], 0}, 1e-5);
%! end
%! assert(trsolve.least_squares(@with_flags, [0; 0]), [1; 2], 1e-7);

%!warning id=trsolve:not_a_gradient trsolve.minimize(@(x) deal(x ^ 2, 0), 1);
%!error <does not agree with differences> trsolve.minimize(@(x) deal(x ^ 2, 0), 1, 'hessian', @(x) 2)
%!error <gradient must be true or false> trsolve.minimize(@rosenbrock, [0; 0], 'gradient', @(x) x)
