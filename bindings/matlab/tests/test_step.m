%!shared A, g, expected, radius
%! rng(1);
%! B = sprandn(60, 40, 0.2);
%! A = B' * B + speye(40);
%! g = randn(40, 1);
%! expected = -(A + 3 * speye(40)) \ g;  % the step whose multiplier is 3
%! radius = norm(expected);

%!test # every form of H gives the step
%! for H = {A, full(A), @(v) A * v, trsolve.Operator(A)}
%!   [d, info] = trsolve.step(H{1}, g, radius, 'tolerance', 1e-10);
%!   assert(d, expected, 1e-9);
%!   assert([info.converged, info.on_boundary, info.multiplier], [1, 1, 3], 1e-8);
%!   assert(info.status, 'OK');
%! end

%!test # every method gives the step
%! for method = {'mscg', 'lanczos', 'subspace', 'pg', 'apg', 'exact'}
%!   assert(trsolve.step(A, g, radius, 'Method', method{1}, 'tolerance', 1e-9), expected, 1e-7);
%! end

%!test # mscg takes its tolerance by position, or leaves it out
%! [d, tight] = trsolve.mscg(A, g, radius, 1e-10);
%! assert(d, expected, 1e-9);
%! [~, loose] = trsolve.mscg(A, g, radius, 1e-2, 'history', true);
%! [~, usual] = trsolve.mscg(A, g, radius);
%! [~, empty] = trsolve.mscg(A, g, radius, [], 'max_products', 1e6);
%! assert(loose.products < usual.products && usual.products < tight.products);
%! assert(empty.products, usual.products);

%!test # the hard case
%! [~, info] = trsolve.step(diag([0 -20 0]), [1 0 -1], 1, 'method', 'lanczos', 'history', true);
%! assert(info.history.value(end), -10.05, 1e-8);
%! assert([info.value, info.multiplier, info.hard_case], [-10.05, 20, 1], 1e-8);

%!test # other numeric types, ranges and diagonal matrices are converted
%! for H = {eye(3), single(eye(3)), int8(eye(3)), speye(3) > 0, @(v) single(v'), @(v) sparse(v)}
%!   assert(trsolve.step(H{1}, 1:3, Inf), -[1; 2; 3], 1e-5);
%! end
%! assert(trsolve.step(speye(2), sparse([3; 4]), int32(1)), -[0.6; 0.8], 1e-12);
%! assert(trsolve.step(sparse(2, 2), [3; 4], 1), -[0.6; 0.8], 1e-12);

%!test # a second radius reuses the first one's work
%! [d, info] = trsolve.step(A, g, [2, 1] * radius, 'method', 'lanczos', 'convex', true, 'history', true);
%! assert(d(:, 2), expected, 1e-5);
%! assert(info(2).products <= 2 && info(1).products > 10);
%! assert(info(2).history.products(end), info(2).products);

%!test # step_again reuses it in a later call, and survives a failure
%! for H = {A, @(v) A * v}
%!   [~, ~, work] = trsolve.step(H{1}, g, 2 * radius, 'convex', true, 'progress', @(info, d) false);
%!   fail('trsolve.step_again(work, -1)', 'radius');
%!   [d, info] = trsolve.step_again(work, radius);
%!   assert(d, expected, 1e-5);
%!   assert(info.products <= 2);
%! end
%!error <third output> trsolve.step_again(1, 1)

%!test # a start at the answer leaves nothing to do
%! [~, info] = trsolve.mscg(A, g, radius, 'start', expected);
%! assert(info.converged && info.iterations == 0);

%!test # a preconditioner changes the norm
%! M = diag([100, 1]);
%! for inverse = {@(v) M \ v, trsolve.Operator(inv(M)), inv(M)}
%!   assert(trsolve.step(eye(2), [-10; 0], 1, 'preconditioner', inverse{1}), [0.1; 0], 1e-12);
%! end
%! assert(trsolve.step(M, [-100; 0], 1, 'preconditioner', 'diagonal'), [0.1; 0], 1e-12);

%!test # the history runs from the start, through each iteration, to the result
%! [d, info] = trsolve.mscg(A, g, radius, 'history', true);
%! history = info.history;
%! assert(any(numel(history.value) == info.iterations + [1, 2]));
%! assert(history.value([1, end]), [0; d' * A * d / 2 + g' * d], 1e-12);
%! assert(issorted(history.seconds) && history.seconds(end) <= info.seconds);

%!test # an early stop is a status, and a warning for a caller who did not ask for it
%! lastwarn('');
%! [~, info] = trsolve.mscg(A, g, radius, 'max_products', 2);
%! assert({info.status, info.converged, lastwarn()}, {'LIMIT_REACHED', false, ''});
%!warning id=trsolve:limit_reached trsolve.mscg(A, g, radius, 'max_products', 2);

%!error id=trsolve:not_symmetric trsolve.step([1 2; 0 1], [1; 1], 1)
%!error id=trsolve:not_finite trsolve.step(eye(2), [1; NaN], 1)
%!error id=trsolve:not_finite trsolve.step(@(v) NaN(2, 1), [1; 1], 1)
%!error <radius> trsolve.step(eye(2), [1; 1], -1)
%!error <radius must not be empty> trsolve.step(eye(2), [1; 1], [])
%!error id=trsolve:invalid_argument trsolve.step(eye(2), [1; 1; 1], 1)
%!error id=trsolve:invalid_argument trsolve.step(ones(2, 3), [1; 1], 1)
%!error <g must be a real vector, but is a 2x2 double> trsolve.step(eye(4), ones(2), 1)
%!error <g must be a real vector, but is a 1x2 complex> trsolve.step(eye(2), [1, 1i], 1)
%!error <g must be a real vector, but is a 1x1 cell> trsolve.step(eye(2), {1}, 1)
%!error <H must be a real matrix> trsolve.step(1i * eye(2), [1; 1], 1)
%!error <H must be a matrix, a function handle> trsolve.step('ab', [1; 1], 1)
%!error <the result of H must have 2 entries, but has 3> trsolve.step(@(v) [v; 1], [1; 1], 1)
%!error <start must have 2 entries> trsolve.step(eye(2), [1; 1], 1, 'start', 1)
%!error <tolerence.*tolerance> trsolve.step(eye(2), [1; 1], 1, 'tolerence', 1)
%!error <tolerance must be a real number> trsolve.step(eye(2), [1; 1], 1, 'tolerance', [1 2])
%!error <lanczos> trsolve.step(eye(2), [1; 1], 1, 'method', 'simplex')
%!error <pairs> trsolve.step(eye(2), [1; 1], 1, 'method')
%!error <does not start with a name> trsolve.step(eye(2), [1; 1], 1, 3, 4)
%!error <takes no option> trsolve.mscg(eye(2), [1; 1], 1, struct('Method', 'pg'))
%!error <takes no option> trsolve.mscg(eye(2), [1; 1], 1, 'method', 'pg')
