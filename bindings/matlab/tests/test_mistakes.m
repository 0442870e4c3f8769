%!shared t, y, X, model
%! t = (0:5)';
%! y = 3 * exp(-t / 4);
%! X = [t, mod(t, 2)];
%! model = trsolve.train(X, t > 2);

%!error <fun gives true or false> trsolve.minimize(@(x) x > 2, 3)
%!error <fun gives true or false> trsolve.minimize(@(x) x > 2, 3, 'gradient', false)
%!error <fun gives true or false> trsolve.root(@(x) x == 2, 3)
%!error <fun gives true or false> trsolve.lsqcurvefit(@(a, t) t > a, 3, t, y)
%!error <constraints\{1\}.fun gives true or false> trsolve.minimize(@sumsq, 3, 'constraints', struct('fun', @(x) x >= 2, 'lower', 0))
%!error <nonlcon gives true or false> trsolve.fmincon(@sumsq, 3, [], [], [], [], [], [], @(x) deal([], x == 2))

%!warning id=trsolve:broadcast trsolve.least_squares(@(p) p * t - y', 1);
%!warning <X is 2x6, but the model has 2 columns.*transposing> trsolve.predict(model, X');
%!warning id=trsolve:columns trsolve.predict(model, t);

%!test # other square residuals, and sparse data of another width, do not warn
%! lastwarn('');
%! for target = {t + y', t * y'}
%!   assert(trsolve.least_squares(@(x) x - target{1}, zeros(6)), target{1}, 1e-6);
%! end
%! assert(trsolve.predict(model, sparse([X, t])), trsolve.predict(model, X));
%! assert(lastwarn(), '');

%!error <valid keys are: lower, upper,> trsolve.minimize(@sumsq, [1 1], 'lb', 0)
%!error <"lb" is no option.* lower, upper,> trsolve.minimize(@sumsq, [1 1], 'lb', [0 0])
%!error <valid keys are: loss, c, l2, l1,> trsolve.train(X, t > 2, 'lambda', 1)

%!test # every option that a message lists is taken
%! calls = struct('step', @(varargin) trsolve.step(1, 1, 1, varargin{:}), ...
%!                'objective', @(varargin) trsolve.Objective(X, y, 'squared', varargin{:}));
%! for name = {'minimize', 'least_squares'}
%!   calls.(name{1}) = @(varargin) feval(['trsolve.' name{1}], @sumsq, 1, varargin{:});
%! end
%! for name = {'train', 'cross_validate', 'search_c', 'train_path'}
%!   calls.(name{1}) = @(varargin) feval(['trsolve.' name{1}], X, t > 2, varargin{:});
%! end
%! for [solve, command] = calls
%!   for option = trsolve.internal.own_options(command)
%!     try
%!       solve(option{1}, NaN);
%!     catch failure
%!       assert(isempty(regexp(failure.message, ['"' option{1} '" is not a numeric'], 'once')), failure.message);
%!     end
%!   end
%! end

%!error <X\(2, 1\) is NaN> trsolve.train([1 2; NaN 3], [0 1])
%!error <H\(2, 2\) is Inf> trsolve.step(sparse([1 0; 0 Inf]), [1; 1], 1)
%!error <constraints\{1\}.A\(1, 2\) is NaN> trsolve.minimize(@sumsq, [1 1], 'constraints', struct('A', [1 NaN], 'lower', 1))
%!error <entry of a Jacobian> trsolve.least_squares(@(x) x, [1 1], 'jacobian', @(x) [1 NaN; 0 1])
%!error <lower\(2\) is 3 and upper\(2\) is 1> trsolve.minimize(@sumsq, [1 1], 'lower', [0 3], 'upper', 1)
%!error <y\(2\) is 0.5> trsolve.train([1; 2], [0 0.5])
%!error <give both triangles> trsolve.step([1 2; 0 1], [1; 1], 1)
%!error <divide by it in fun> trsolve.least_squares(@(x) x, [1 1], 'sigma', [1 2])
