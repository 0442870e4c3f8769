function A = matrix(A, name)
%MATRIX A real matrix as doubles, sparse if it was.
if ~(isnumeric(A) || islogical(A)) || ~isreal(A) || ~ismatrix(A)
    error('trsolve:invalid_argument', '%s must be a real matrix', name);
end
A = double(A);
end
