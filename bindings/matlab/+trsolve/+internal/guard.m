function [failure, varargout] = guard(fun, varargin)
%GUARD Call a user's function for the gateway. An error is returned, so that it unwinds nothing.
failure = [];
varargout = cell(1, nargout - 1);
try
    [varargout{:}] = fun(varargin{:});
    for k = 1:numel(varargout)
        if ~issparse(varargout{k}) || isvector(varargout{k}) || islogical(varargout{k})
            varargout{k} = trsolve.internal.dense(varargout{k});
        end
    end
catch failure
    varargout = cell(1, nargout - 1);
end
end
