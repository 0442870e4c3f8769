function reply = call(command, request)
%CALL Run a command of the gateway, and raise its failure as an error.
try
    gateway = @trsolve.internal.gateway;
    [failure, reply] = gateway(command, request);
catch cause
    if isempty(dir(fullfile(fileparts(mfilename('fullpath')), ['gateway.' mexext])))
        error('trsolve:build', 'the gateway is not compiled: run build_trsolve');
    end
    rethrow(cause);
end
if isfield(failure, 'status')
    error(['trsolve:' lower(failure.status)], '%s', trsolve.internal.explain(failure.message, command, request));
elseif ~isnumeric(failure)
    rethrow(failure);
end
end
