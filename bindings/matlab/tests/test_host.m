%!function result = raise(varargin)
%! error('mine:broken', '%s', '100% broken\n');
%!endfunction

%!function passes(script)
%! [status, output] = in_new_octave(script);
%! assert(status == 0 && ~isempty(strfind(output, 'survived')), 'status %d: %s', status, output);
%!endfunction

%!test # an error in any callback arrives as it was raised, and the next solve works
%! fails = @(varargin) raise();
%! for solve = {@() trsolve.step(fails, 1, 1), ...
%!              @() trsolve.step(1, 1, 1, 'preconditioner', fails), ...
%!              @() trsolve.minimize(@(x) deal(raise(), 1), 1), ...
%!              @() trsolve.tron(@rosenbrock, [0; 0], 'hessian', fails), ...
%!              @() trsolve.train([1; -1], [1; 2], 'progress', fails), ...
%!              @() trsolve.step(@(v) trsolve.step(fails, 1, 1), 1, 1)}
%!   caught = [];
%!   try
%!     solve{1}();
%!   catch caught
%!   end
%!   assert({caught.identifier, caught.message, caught.stack(1).name}, {'mine:broken', '100% broken\n', 'raise'});
%!   assert(trsolve.step(@(v) v, 2, 1), -1, 1e-12);
%! end

%!test passes('failures_leak_nothing.m');
%!test passes('clear_after_threads.m');

%!test # SIGINT reaches Octave from inside a callback, and from inside the library
%! for script = {'interrupt_callback.m', 'interrupt_library.m'}
%!   [~, output] = in_new_octave(script{1});
%!   assert(~isempty(strfind(output, 'survived')) && isempty(strfind(output, 'not interrupted')), '%s', output);
%! end

%!test # a callback may quit
%! assert(in_new_octave('exit_in_callback.m'), 7);
