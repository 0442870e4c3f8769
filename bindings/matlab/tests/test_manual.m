%!function output = run_example(code)
%! output = evalc(code);
%!endfunction

%!shared package
%! package = fileparts(fileparts(which('run_tests')));

%!test # each example of the manual prints what the page shows
%! check_page(fullfile(package, '..', '..', 'docs', 'matlab.md'));
%! check_page(fullfile(package, '..', '..', 'docs', 'matlab-toolbox.md'));

%!test # every function has help, is listed in the contents, and has no example that fails
%! contents = fileread(fullfile(package, '+trsolve', 'Contents.m'));
%! names = setdiff(strrep({dir(fullfile(package, '+trsolve', '*.m')).name}, '.m', ''), 'Contents');
%! examples = 0;
%! for name = names
%!   text = evalc(['help trsolve.' name{1}]);
%!   assert(~isempty(strfind(text, upper(name{1}))), 'no help for %s', name{1});
%!   assert(~isempty(strfind(contents, ['%   ' name{1} ' '])), '%s is not listed', name{1});
%!   for example = regexp(text, 'Example:\n([^\n]*)', 'tokens')
%!     run_example(example{1}{1});
%!     examples += 1;
%!   end
%! end
%! assert(examples >= 10);
