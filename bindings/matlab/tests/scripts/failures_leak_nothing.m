% Each failure is raised while the library holds several megabytes: a leak would show as hundreds.
1;
function fail_often(count)
n = 2e5;
A = speye(n);
for k = 1:count
    fail('trsolve.step(@(v) error(''broken''), ones(n, 1), 1)', 'broken');
    fail('trsolve.step(A, ones(n, 1), 1, ''progress'', @(varargin) error(''broken''))', 'broken');
    fail('trsolve.minimize(@(x) deal(1, x(2:end)), ones(n, 1), ''gradient'', true)', 'entries');
    fail('trsolve.Objective(A, ones(n, 1), ''logistic'', ''c'', -1)', 'c is -1');
end
end

resident_megabytes = @() str2double(regexp(fileread('/proc/self/status'), 'VmRSS:\s*(\d+)', 'tokens'){1}) / 1024;
fail_often(5);
before = resident_megabytes();
fail_often(50);
assert(resident_megabytes() - before < 30);
disp('survived');
