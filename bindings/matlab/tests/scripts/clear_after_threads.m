% Octave's counterpart of `clear mex` is `clear functions`.
is_loaded = @() ~isempty(strfind(fileread('/proc/self/maps'), 'gateway.mex'));
threads = @() numel(readdir('/proc/self/task'));
n = 20000;
A = spdiags([ones(n, 20), 50 * ones(n, 1), ones(n, 20)], -20:20, n, n);
g = (1:n)';
assert(trsolve.step(@(v) v + numel(evalc('clear functions')), 2, 1), -1, 1e-12);

trsolve.set_threads(2);
before = threads();
d = trsolve.step(A, g, 1);
assert(threads() > before, 'the solve started no thread');
clear functions
assert(~is_loaded(), 'the gateway stayed loaded');
pause(0.2);
assert(trsolve.step(A, g, 1), d);

H = trsolve.Operator(A);
clear functions
assert(trsolve.step(H, g, 1), d);
disp('survived');
