function build_trsolve(prefix)
%BUILD_TRSOLVE Compile the MEX gateway of the trsolve package, in MATLAB or Octave.
%   BUILD_TRSOLVE links it to the library that `make` built in this checkout, or on Windows `cargo`.
%   BUILD_TRSOLVE(PREFIX) links it to the one in PREFIX/lib, with the headers in PREFIX/include.
%
%   It needs a C++17 compiler. Afterwards, add this folder to the path.

here = fileparts(mfilename('fullpath'));
if nargin > 0
    libraries = fullfile(char(prefix), 'lib');
else
    prefix = fileparts(fileparts(here));
    libraries = fullfile(prefix, 'build', 'lib');
    if ispc
        libraries = fullfile(prefix, 'target', 'release');
    end
end
if isempty(dir(fullfile(libraries, '*trsolve.*')))
    error('trsolve:build', 'no libtrsolve in %s: run make first, or give a prefix', libraries);
end
headers = absolute(fullfile(char(prefix), 'include'));
libraries = absolute(libraries);

previous = cd(fullfile(here, 'src'));
restore = onCleanup(@() cd(previous));
sources = dir('*.cpp');
folder = fullfile('..', '+trsolve', '+internal');
output = fullfile(folder, ['gateway.' mexext]);
flags = '-std=c++17 -Wall -Wextra';
link = link_flags(libraries);
library = '-ltrsolve';
if ispc
    % Windows looks for the library beside the gateway.
    copyfile(fullfile(libraries, 'trsolve.dll'), folder);
    import_library = dir(fullfile(libraries, '*trsolve.dll.*'));
    library = fullfile(libraries, import_library(1).name);
end
if exist('OCTAVE_VERSION', 'builtin')
    % mkoctfile splits its arguments at spaces, but hands these variables to the shell whole.
    restore_compile = with_variable('CXXFLAGS', sprintf('-O2 %s -I"%s"', flags, headers));
    restore_link = with_variable('LDFLAGS', link);
    [text, status] = mkoctfile('--mex', '-o', output, sources.name, library);
    if status ~= 0
        error('trsolve:build', 'the gateway did not compile\n%s', text);
    end
else
    % Microsoft's compiler reads only COMPFLAGS, and the others only the rest.
    mex('-R2017b', 'COMPFLAGS=$COMPFLAGS /std:c++17', ['CXXFLAGS=$CXXFLAGS ' flags], ...
        ['LDFLAGS=$LDFLAGS ' link], ['-I' headers], ['-L' libraries], '-output', output, ...
        sources.name, library);
end
end

function flags = link_flags(libraries)
flags = '';
if isunix
    flags = sprintf('-L"%s" -Wl,-rpath,"%s"', libraries, libraries);
end
if isunix && ~ismac
    % MATLAB loads a libstdc++ of its own, which may be older than the compiler's.
    flags = [flags ' -static-libstdc++ -Wl,--exclude-libs,ALL'];
end
end

function folder = absolute(folder)
previous = cd(folder);
folder = cd(previous);
end

function restore = with_variable(name, value)
previous = getenv(name);
restore = onCleanup(@() setenv(name, previous));
setenv(name, [previous ' ' value]);
end
