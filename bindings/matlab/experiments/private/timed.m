function info = timed(solve, varargin)
%TIMED The INFO of a solve, with the processor time of the whole call as INFO.cpu.
started = cputime;
[~, info] = solve(varargin{:});
info.cpu = cputime - started;
end
