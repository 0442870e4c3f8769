function A = matrix(A, name)
%MATRIX A real matrix as doubles or singles, sparse if it was.
if ~(isnumeric(A) || islogical(A)) || ~isreal(A) || ~ismatrix(A)
    error('trsolve:invalid_argument', '%s must be a real matrix', name);
end
if ~isa(A, 'single')
    A = double(A);
end
end
