function set_threads(count)
%SET_THREADS Set how many threads the library may use.
%   trsolve.set_threads(0) restores the default: the variable TRSOLVE_NUM_THREADS, or else the
%   cores that the process may use.
narginchk(1, 1);
request.count = trsolve.internal.dense(count);
trsolve.internal.call('set_threads', request);
end
