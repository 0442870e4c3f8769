function [verdict, calls] = is_gradient(fun, x, scale, request, count, first)
%IS_GRADIENT Compare the second output g of FUN with differences of its first, f, near the column X.
%   VERDICT is 1 if they agree on each of COUNT lines (1 or 2), -1 if g is refuted, and 0 if f is too
%   noisy to tell. SCALE has a guess at each variable's size. No point leaves the bounds or the
%   max_step of REQUEST. FIRST holds {f, g} at X, if they are known. CALLS includes that call.
[verdict, calls] = deal(1);
if nargin < 6
    [f, g] = evaluate(fun, x);
else
    [f, g] = deal(first{1}, full(first{2}(:)));
end
if ~isreal(f) || ~isfinite(f)
    return  % the solve refuses such a start
end
reach = Inf;
settings = request.solver.settings;
if isfield(settings, 'max_step') && isnumeric(settings.max_step) && isscalar(settings.max_step)
    reach = max(settings.max_step, 0);
end
box = [max(request.lower, x - reach), min(request.upper, x + reach)];

% The first line has irregular signs, and the second goes downhill, so that its terms do not cancel.
% Each has its own irregular lengths, which leave the state of rand alone.
irregular = sin((1:numel(x))' .^ 2 * [1.7, 2.9]);
signs = [sign(irregular(:, 1)), 1 - 2 * (real(g) > 0)];
t = 1e-3;
for k = 1:count
    d = signs(:, k) .* (1 + abs(irregular(:, k))) / 2 .* scale;
    [verdict, t, spent] = along(fun, x, f, d, t, box);
    calls = calls + spent;
    if verdict <= 0
        return
    end
end
end

% Tries the steps t * d, longer and shorter in turn, until one lies between the noise and the curvature.
function [verdict, t, calls] = along(fun, x, f, d, t, box)
ratio = 30;         % between one length and the next
most_lengths = 15;  % each way, which reaches a factor of 1e20
ample = 1e4;        % times the first change in f, which is about the noise or more

[calls, refutations, first_change] = deal(0);
is_flat = true;
lengths = [t, t / ratio];
is_open = [true, true];
last = NaN;
for turn = 0:2 * most_lengths - 1
    way = 1 + mod(turn, 2);
    if ~is_open(way)
        continue
    end
    t = lengths(way);
    lengths(way) = t * ratio ^ (3 - 2 * way);
    [a, b] = segment(x, t * d, box);
    if isequal(a, b) || (way == 1 && isequal(b, last))
        is_open(way) = way == 1 && isequal(a, b) && any(d);
        continue
    end
    [outcome, change, predicted] = compare(fun, f, a, b);
    is_flat = is_flat && change == 0 && predicted == 0;
    calls = calls + 2;
    % Rounded values can pass for a smooth f at one length, but not at two.
    refutations = refutations + (outcome < 0);
    if outcome > 0 || refutations == 2
        verdict = outcome;
        return
    elseif way == 1
        last = b;
        first_change = first_change + (first_change == 0) * change;
        is_open(1) = isfinite(change) && change <= ample * first_change;
    else
        is_open(2) = change ~= 0;
    end
end
verdict = double(is_flat);  % 0 is the gradient of a constant
end

% b - x = exp(SPAN) * (a - x). The segment leaves out x, where the gradient may be 0 or infinite.
function value = span()
value = 0.1;
end

% b is x + s within the box. A variable that has more room the other way, and needs it, goes there.
function [a, b] = segment(x, s, box)
ahead = min(max(x + s, box(:, 1)), box(:, 2));
behind = min(max(x - s, box(:, 1)), box(:, 2));
b = ahead;
turns = abs(behind - x) > 2 * abs(ahead - x);
b(turns) = behind(turns);
a = x + (b - x) * exp(-span());
end

% 1 if f(b) - f(a) = (g(a) + g(b))' * (b - a) / 2. Otherwise -1 if f is smooth at this length, and 0 if
% noise or curvature may be the cause. CHANGE is |f(b) - f(x)|, and PREDICTED the right side.
function [outcome, change, predicted] = compare(fun, f, a, b)
tolerance = 0.03;  % allows for a noisy gradient; another quantity is off by far more
[fa, ga] = evaluate(fun, a);
[fb, gb] = evaluate(fun, b);
change = abs(fb - f);
moves = b ~= a;
terms = (ga(moves) + gb(moves)) / 2 .* (b(moves) - a(moves));
predicted = sum(terms);
% A smooth f has f(x + t * d) - f(x) = c * t ^ order near x, for a whole order.
order = log(max((fb - f) / (fa - f), 0)) / span();
if fb ~= fa && isfinite(predicted) && ...
   abs(fb - fa - predicted) <= tolerance * max(abs(fb - fa), norm(terms))
    outcome = 1;
else
    outcome = -any(abs(order - (1:4)) < 0.01);
end
end

% A point at which FUN fails is outside its domain, since the solve might never have gone there.
function [f, g] = evaluate(fun, x)
[failure, f, g] = trsolve.internal.guard(fun, x);
if ~isempty(failure) || ~isnumeric(f) || ~isscalar(f) || ~isreal(f) || ~isfinite(f)
    f = NaN;
end
if ~isnumeric(g) || ~isreal(g) || numel(g) ~= numel(x)
    g = NaN(size(x));
end
g = full(g(:));
end
