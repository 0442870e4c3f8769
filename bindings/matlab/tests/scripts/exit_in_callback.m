1;
function v = leave(v)
exit(7);
end
H = trsolve.Operator(1);
trsolve.step(@leave, 1, 1);
