function [status, output] = in_new_octave(script)
%IN_NEW_OCTAVE Run a script of the folder scripts in a process of its own. The timeout is for hangs.
here = fileparts(mfilename('fullpath'));
[status, output] = system(sprintf( ...
    'timeout -s KILL 300 "%s" --quiet --norc --no-history --path "%s" --path "%s" "%s" 2>&1', ...
    fullfile(OCTAVE_HOME, 'bin', 'octave-cli'), fileparts(here), here, fullfile(here, 'scripts', script)));
end
