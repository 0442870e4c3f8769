function kept = keep(command, request)
%KEEP Make a reusable handle in the gateway, which is freed with the last copy of KEPT.
reference = trsolve.internal.call(command, request);
kept.reference = reference;
kept.release = onCleanup(@() trsolve.internal.call('release', reference));
end
