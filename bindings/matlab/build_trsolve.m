function build_trsolve(prefix)
%BUILD_TRSOLVE Compile the MEX gateway of the trsolve package, in MATLAB or Octave.
%   BUILD_TRSOLVE links it to the library that `make` built in this checkout.
%   BUILD_TRSOLVE(PREFIX) links it to the one that `make install PREFIX=...` installed.
%
%   It needs a C++17 compiler. Afterwards, add this folder to the path.

here = fileparts(mfilename('fullpath'));
if nargin == 0
    root = fileparts(fileparts(here));
    headers = fullfile(root, 'include');
    libraries = fullfile(root, 'build', 'lib');
else
    headers = absolute(fullfile(char(prefix), 'include'));
    libraries = absolute(fullfile(char(prefix), 'lib'));
end
if isempty(dir(fullfile(libraries, 'libtrsolve.*')))
    error('trsolve:build', 'no libtrsolve in %s: run make first, or give a prefix', libraries);
end

previous = cd(fullfile(here, 'src'));
restore = onCleanup(@() cd(previous));
sources = dir('*.cpp');
output = fullfile('..', '+trsolve', '+internal', ['gateway.' mexext]);
flags = '-std=c++17 -Wall -Wextra -Werror';
search = sprintf('-L"%s" -Wl,-rpath,"%s"', libraries, libraries);
if exist('OCTAVE_VERSION', 'builtin')
    % mkoctfile splits its arguments at spaces, but hands these variables to the shell whole.
    restore_compile = with_variable('CXXFLAGS', sprintf('-O2 %s -I"%s"', flags, headers));
    restore_link = with_variable('LDFLAGS', search);
    [text, status] = mkoctfile('--mex', '-o', output, sources.name, '-ltrsolve');
    if status ~= 0
        error('trsolve:build', 'the gateway did not compile\n%s', text);
    end
else
    mex('-R2017b', ['CXXFLAGS=$CXXFLAGS ' flags], ['LDFLAGS=$LDFLAGS ' search], ...
        ['-I' headers], ['-L' libraries], '-ltrsolve', '-output', output, sources.name);
end
end

function folder = absolute(folder)
if folder(1) ~= filesep
    folder = fullfile(pwd, folder);
end
end

function restore = with_variable(name, value)
previous = getenv(name);
restore = onCleanup(@() setenv(name, previous));
setenv(name, [previous ' ' value]);
end
