function [d, info] = step_again(work, radius)
%STEP_AGAIN The last step with another radius, reusing what that built.
%   [D, INFO] = trsolve.step_again(WORK, RADIUS) takes the third output of trsolve.step. A smaller
%   radius costs about one product. A function handle for H must still give the same products.
%
%   Example:
%       [~, ~, work] = trsolve.step([2 1; 1 3], [1; 1], 1); d = trsolve.step_again(work, 0.25);
%
%   See also trsolve.step.
narginchk(2, 2);
if ~isscalar(work) || ~all(isfield(work, {'reference', 'request'}))
    error('trsolve:invalid_argument', 'work must be the third output of trsolve.step');
end
request = work.request;
request.work = work.reference;
request.radius = trsolve.internal.dense(radius);
reply = trsolve.internal.call('step_again', request);
d = reply.d;
info = [reply.infos{:}];
if nargout < 2
    trsolve.internal.warn_unless_converged(info);
end
end
