function varargout = mscg(H, g, radius, varargin)
%MSCG Solve the trust-region problem by multi-stage conjugate gradients.
%   [D, INFO] = trsolve.mscg(H, G, RADIUS, TOL) is trsolve.step with the method 'mscg' and the
%   tolerance TOL, which may be [] or left out for 1e-6. Name-value options may follow.
%   On indefinite H the minimum that it finds need not be the global one.
%
%   Example:
%       [d, info] = trsolve.mscg([2 1; 1 3], [1; 1], 0.1, 1e-8);
%
%   See also trsolve.step.
narginchk(3, Inf);
if ~isempty(varargin) && isnumeric(varargin{1})
    if isempty(varargin{1})
        varargin(1) = [];
    else
        varargin = [{'tolerance'}, varargin];
    end
end
options = trsolve.internal.with_method('mscg', varargin);
[varargout{1:max(nargout, 1)}] = trsolve.step(H, g, radius, options{:});
end
