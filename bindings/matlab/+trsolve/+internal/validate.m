function reply = validate(command, X, y, pairs, should_warn)
%VALIDATE Run a command of the gateway that trains over folds.
[own, rest] = trsolve.internal.options(pairs, struct('folds', 5));
request = trsolve.internal.training(X, y, rest);
request.folds = own.folds;
reply = trsolve.internal.call(command, request);
if should_warn
    trsolve.internal.warn_unless_converged(reply.info);
end
end
