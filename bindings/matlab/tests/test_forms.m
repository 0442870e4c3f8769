%!function [f, gradient, H] = with_hessian(x)
%! [f, gradient] = rosenbrock(x);
%! H = sparse([1200 * x(1) ^ 2 - 400 * x(2) + 2, -400 * x(1); -400 * x(1), 200]);
%!endfunction

%!function f = value_alone(x)
%! f = rosenbrock(x);
%!endfunction

%!function [f, gradient] = broken_gradient(x)
%! f = x' * x;
%! if nargout > 1
%!   error('mine:broken', 'broken');
%! end
%!endfunction

%!function [r, J] = valley(x)
%! r = [10 * (x(2) - x(1) ^ 2); 1 - x(1)];
%! J = [-20 * x(1), 10; -1, 0];
%!endfunction

%!test # x keeps the shape of x0, in fun, in the products and in the result
%! for shape = {[3, 1], [1, 3], [2, 3], [2, 1, 2]}
%!   C = reshape(1:prod(shape{1}), shape{1});
%!   fun = @(x) deal(sum(exp(x(:))) - sum(reshape(C .* x, [], 1)), exp(x) - C);
%!   [x, info] = trsolve.minimize(fun, 0 * C, 'hessian', @(x, v) exp(x) .* v + 0 * C);
%!   assert({x, info.gradient}, {log(C), 0 * C}, 1e-6);
%!   assert(trsolve.minimize(@(x) norm(reshape(x - C, [], 1)) ^ 2, 0 * C), C, 1e-6);
%! end

%!test # a function of a column still gets one from a row
%! assert(trsolve.minimize(@(x) deal(x' * x - [2, 4] * x, 2 * x - [2; 4]), [0, 0]), [1, 2], 1e-7);

%!test # a function with one output is differenced
%! for fun = {@value_alone, @(x) value_alone(x), @(x) 100 * (x(2) - x(1) ^ 2) ^ 2 + (1 - x(1)) ^ 2, @(x) sum((x - 1) .^ 2)}
%!   assert(trsolve.minimize(fun{1}, [-1.2; 1]), [1; 1], 1e-5);
%! end
%! assert(trsolve.minimize(@broken_gradient, [1; 2], 'gradient', false), [0; 0], 1e-7);
%!error id=mine:broken trsolve.minimize(@(x) broken_gradient(x), [1; 2])
%!error <has one output> trsolve.minimize(@value_alone, [1; 2], optimset('GradObj', 'on'))

%!test # a Hessian may be a matrix, whose pattern changes
%! for hessian = {true, @(x) nthargout(3, @with_hessian, x), @(x) full(nthargout(3, @with_hessian, x))}
%!   [x, info] = trsolve.minimize(@with_hessian, [0; 0], 'hessian', hessian{1});
%!   assert(x, [1; 1], 1e-7);
%!   assert(info.hessians > 5 && strcmp(info.method, 'tron'));
%! end
%!error <Hessian is 3 by 3, but must be 2 by 2> trsolve.minimize(@rosenbrock, [0; 0], 'hessian', @(x) eye(3))

%!test # options come from a struct, from optimset, and from pairs beside them
%! for options = {struct('max_iterations', 2), optimset(optimset('fminunc'), 'MaxIter', 2, 'GradObj', 'on')}
%!   [~, info] = trsolve.tron(@rosenbrock, [0; 0], options{1}, 'history', true);
%!   assert({info.status, info.iterations, isfield(info, 'history')}, {'LIMIT_REACHED', 2, true});
%! end
%! [~, info] = trsolve.minimize(@with_hessian, [0; 0], struct('Hessian', 'on', 'Display', 'off'));
%! assert(info.converged && info.hessians > 0);

%!test # the final gradient holds a bound's multiplier
%! [x, info] = trsolve.minimize(@rosenbrock, [-1.2; 1], 'upper', [0.5; Inf]);
%! assert([x, info.gradient], [0.5, -1; 0.25, 0], 1e-5);
%!error <one for each of the 2 variables> trsolve.minimize(@rosenbrock, [0; 0], 'lower', 1:3)

%!test # bounds and groups hold over data and over a function
%! y = [3; 4; -0.5];
%! f = trsolve.Objective(eye(3), y, 'squared', 'c', 0.5, 'l2', 0);
%! assert(trsolve.minimize(f, [], 'lower', 0, 'tolerance', 1e-9), [3; 4; 0], 1e-7);
%! assert(f.evaluate(y), 0);
%! sparsity = {'l1', 1, 'groups', {1:2, 3}, 'group_weights', [1, 2]};
%! f = trsolve.Objective(eye(3), y, 'squared', 'c', 0.5, 'l2', 0, sparsity{:});
%! assert(trsolve.minimize(f, [], 'tolerance', 1e-9), [2.4; 3.2; 0], 1e-7);
%! assert(trsolve.minimize(@(x) deal(sumsq(x - y) / 2, x - y), y, sparsity{:}), [2.4; 3.2; 0], 1e-7);
%!error <cell array> trsolve.minimize(@rosenbrock, [0; 0], 'groups', [1 2])

%!test # least squares takes each form of Jacobian
%! J = @(x) nthargout(2, @valley, x);
%! product = @(x, v, transpose) ifelse(transpose, J(x)', J(x)) * v;
%! for jacobian = {[], true, J, @(x) sparse(J(x)), product}
%!   [x, info] = trsolve.least_squares(@valley, [-1.2, 1], 'jacobian', jacobian{1}, 'upper', 0.5);
%!   assert({x, info.residuals}, {[0.5, 0.25], [0; 0.5]}, 1e-6);
%! end
%! % Differences would lead there too.
%! for jacobian = {@(x) error('called'), @(x, v, transpose) error('called')}
%!   fail('trsolve.least_squares(@valley, [-1.2, 1], ''jacobian'', jacobian{1})', '^called');
%! end
