function kept = keep(reference)
%KEEP Own a reusable handle of the gateway, which is freed with the last copy of KEPT.
kept.reference = reference;
kept.release = onCleanup(@() trsolve.internal.call('release', reference));
end
