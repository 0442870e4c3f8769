%!shared start, hessian
%! start = [-1.2; 1];
%! hessian = @(x, v) [1200 * x(1) ^ 2 - 400 * x(2) + 2, -400 * x(1); -400 * x(1), 200] * v;

%!function [f, gradient] = counted(x, calls)
%! calls(nargout) += 1;
%! [f, gradient] = rosenbrock(x);
%!endfunction

%!test # each function solves Rosenbrock's problem, with a Hessian and without
%! for solve = {@trsolve.minimize, @trsolve.tron, @trsolve.cgso}
%!   assert(solve{1}(@rosenbrock, start, 'hessian', hessian, 'tolerance', 1e-11), [1; 1], 1e-7);
%!   assert(solve{1}(@rosenbrock, start', 'tolerance', 1e-11), [1, 1], 1e-7);
%! end

%!test # tron and cgso run the methods of their names
%! assert(trsolve.tron(@rosenbrock, start, 'radius_rule', 'simple'), [1; 1], 1e-4);
%! assert(trsolve.cgso(@rosenbrock, start, 'rho', 4), [1; 1], 1e-4);
%!error <rho> trsolve.tron(@rosenbrock, start, 'rho', 4)
%!error <radius_rule> trsolve.cgso(@rosenbrock, start, 'radius_rule', 'simple')

%!test # fun is asked for its gradient every time, unless the caller says otherwise
%! for always = [true, false]
%!   calls = containers.Map([1, 2], [0, 0]);
%!   [~, info] = trsolve.tron(@(x) counted(x, calls), start, 'hessian', hessian, 'always_gradient', always);
%!   assert([calls(1) + calls(2), calls(2)], [info.evaluations, info.gradients]);
%!   assert(calls(1) == 0, always);
%! end

%!test # a complex value means that x is outside the domain
%! assert(trsolve.tron(@(x) deal(x - log(x), 1 - 1 / x), 3, 'initial_radius', 10), 1, 1e-7);

%!test # progress sees each point, and can stop the solve
%! is_consistent = @(info, x) abs(info.value - rosenbrock(x)) < 1e-10;
%! [x, info] = trsolve.tron(@rosenbrock, start, 'progress', @(info, x) info.iterations == 3 && is_consistent(info, x));
%! assert({info.status, info.iterations}, {'INTERRUPTED', 3});
%! assert(info.value, rosenbrock(x), 1e-12);

%!test # the history runs from the start to the end
%! [~, info] = trsolve.cgso(@rosenbrock, start, 'history', true);
%! assert(info.history.value([1, end]), [24.2; info.value], 1e-12);

%!test # a callback may solve a problem of its own
%! shrink = @(x) trsolve.step(@(v) 2 * v, -x, Inf);
%! assert(trsolve.minimize(@(x) deal(x' * shrink(x) / 2 - sum(x), shrink(x) - 1), [0; 0]), [2; 2], 1e-7);

%!test # a function with no minimum
%! [~, info] = trsolve.minimize(@(x) deal(-x, -1), 0);
%! assert(info.status, 'UNBOUNDED');

%!test trsolve.check_derivatives(@rosenbrock, start, 'hessian', hessian);
%!error <gradient> trsolve.check_derivatives(@(x) deal(x' * x, x), [1; 2])
%!error <[Hh]essian> trsolve.check_derivatives(@rosenbrock, start, 'hessian', @(x, v) v)

%!error <the gradient from fun must have 2 entries> trsolve.minimize(@(x) deal(1, 1), start, 'gradient', true)
%!error <the value from fun must be a real number> trsolve.minimize(@(x) deal(x, x), start)
%!error <fun must be a function handle> trsolve.minimize('rosenbrock', start)
%!error <needs a start> trsolve.minimize(@rosenbrock)
%!error <hessian must be a function handle> trsolve.minimize(@rosenbrock, start, 'hessian', eye(2))
%!error <the result of progress> trsolve.minimize(@rosenbrock, start, 'progress', @(info, x) 'no')
%!error <data> trsolve.minimize(@rosenbrock, start, 'method', 'dual')
