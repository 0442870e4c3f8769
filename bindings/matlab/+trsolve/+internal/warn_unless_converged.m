function warn_unless_converged(info)
%WARN_UNLESS_CONVERGED Tell a caller who did not ask for INFO that a solve stopped early.
early = info(~[info.converged]);
if ~isempty(early)
    warning(['trsolve:' lower(early(1).status)], 'trsolve stopped early: %s', early(1).message);
end
end
