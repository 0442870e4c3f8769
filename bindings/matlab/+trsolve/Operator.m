classdef Operator
    %OPERATOR A symmetric operator that the library holds, so that repeated solves copy nothing.
    %   H = trsolve.Operator(A) checks the sparse or dense symmetric matrix A, and copies it once.
    %   H * V multiplies, and size(H) gives the size.
    %
    %   The memory is freed with the last copy of H. An operator cannot be saved to a file.
    %
    %   See also trsolve.gram_operator, trsolve.hessian_operator, trsolve.step.

    % Not private: Octave denies an object its private properties after `clear functions`.
    properties (SetAccess = private, Hidden)
        n
    end
    properties (SetAccess = private, Hidden, Transient)
        kept = struct('reference', struct('id', []))
    end

    methods
        function H = Operator(A, n)
            if nargin == 2  % from trsolve.gram_operator and trsolve.hessian_operator
                H.kept = A;
                H.n = n;
            else
                request.H = trsolve.internal.matrix(A, 'A');
                H.kept = trsolve.internal.keep(trsolve.internal.call('matrix_operator', request));
                H.n = size(A, 1);
            end
        end

        function products = mtimes(H, V)
            if ~isa(H, 'trsolve.Operator') || isa(V, 'trsolve.Operator')
                error('trsolve:invalid_argument', 'an operator multiplies a matrix, as in H * V');
            end
            request.H = H.kept.reference;
            request.V = trsolve.internal.dense(V);
            products = trsolve.internal.call('apply', request);
        end

        function varargout = size(H, varargin)
            [varargout{1:max(nargout, 1)}] = size(sparse(H.n, H.n), varargin{:});
        end

        function disp(H)
            fprintf('  %dx%d trsolve.Operator\n', H.n, H.n);
        end
    end
end
