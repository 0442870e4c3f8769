1;
function v = interrupted(v)
kill(getpid(), SIG().INT);
pause(60);
end

unwind_protect
    try  % It catches an error, but not an interrupt.
        trsolve.step(@interrupted, [1; 1], 1);
    catch failure
        disp(failure.message);
    end
    disp('not interrupted');
unwind_protect_cleanup
    assert(trsolve.step(@(v) v, 2, 1), -1, 1e-12);
    disp('survived');
end_unwind_protect
