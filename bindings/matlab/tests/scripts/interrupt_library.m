% This solve calls no function of ours, and would outlast the caller's timeout.
n = 1e5;
H = trsolve.Operator(spdiags(ones(n, 1) * [-1 2 -1], -1:1, n, n));
unwind_protect
    system(sprintf('sleep 2; kill -INT %d', getpid()), false, 'async');
    try  % It catches an error, but not an interrupt.
        trsolve.step(H, ones(n, 1), 1e20, 'method', 'pg', 'max_iterations', Inf);
    catch failure
        disp(failure.message);
    end
    disp('not interrupted');
unwind_protect_cleanup
    d = trsolve.step(H, H * ones(n, 1), 1e-9, 'convex', true);
    assert(d(1), -1e-9 / sqrt(2), 1e-12);
    disp('survived');
end_unwind_protect
