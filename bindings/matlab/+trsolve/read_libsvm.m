function [X, y, first_index] = read_libsvm(path, varargin)
%READ_LIBSVM Read a file in LIBSVM's format: plain, .gz, .bz2 or .xz.
%   [X, Y] = trsolve.read_libsvm(PATH) gives a sparse X with a row for each label in Y.
%
%   [X, Y, FIRST_INDEX] = trsolve.read_libsvm(PATH) also gives the feature in X's first column:
%   0 if the file has an index 0, and otherwise 1. Read test data with the option 'first_index'
%   set to that of the training data, so that their columns agree.
%
%   See also trsolve.train.
narginchk(1, Inf);
request = trsolve.internal.options(varargin, struct('first_index', []));
request.path = trsolve.internal.dense(path);
if ischar(request.path) && strncmp(request.path, '~/', 2)
    request.path = [getenv('HOME') request.path(2:end)];
end
reply = trsolve.internal.call('read_libsvm', request);
X = reply.transposed';
y = reply.y;
first_index = reply.first_index;
end
