function run_tests()
%RUN_TESTS Run the test blocks of every test_*.m file here, in Octave. Fails if any block does.
here = fileparts(mfilename('fullpath'));
failures = 0;
for file = dir(fullfile(here, 'test_*.m'))'
    [passed, total] = test(fullfile(here, file.name), 'quiet', stdout);
    printf('%s: %d of %d passed\n', file.name, passed, total);
    failures += total - passed + (total == 0);
end
if failures > 0
    error('%d tests failed', failures);
end
end
