classdef Objective
    %OBJECTIVE A function over data, which the library evaluates without calling back.
    %   F = trsolve.Objective(X, Y, LOSS) copies the sparse or dense X once, and stands for
    %
    %       l2/2 * norm(w)^2 + c * sum(weights .* loss(X * w + b, Y)).
    %
    %   With z for X * w + b, LOSS is one of
    %       'logistic'             log(1 + exp(-y z)), for y = 1 or -1
    %       'squared_hinge'        max(0, 1 - y z)^2, for y = 1 or -1
    %       'squared'              (z - y)^2
    %       'squared_insensitive'  max(0, |z - y| - epsilon)^2
    %       'log_barrier'          -log(z - y)
    %       'power'                (z - y)^power
    %       'poisson'              exp(z) - y z, for y >= 0
    %       'tweedie'              a mean exp(z), whose variance goes as its 'power', 1 to 2 (1.5)
    %       'huber'                (z - y)^2 up to |z - y| = 'loss_scale' (1), and linear beyond
    %       'multinomial'          for y from 0 to K - 1; w and b come class by class
    %       'hinge', 'absolute'    not smooth, so for the methods 'dual' and 'auto' alone
    %
    %   Name-value options: 'c' (1), 'l2' (1), 'weights' (ones), 'epsilon' (0.1), 'power' (2), and
    %   'intercept' (false), which makes the unpenalised b one more variable, the last. 'l1',
    %   'l1_bound', 'groups' and 'group_weights' are as for trsolve.minimize. 'offset' has a known
    %   number for each row, which is added to z, and 'l2_weights' a factor on l2 for each column.
    %
    %   F.n is the number of variables, and [VALUE, GRADIENT] = F.evaluate(W) evaluates F. The
    %   memory is freed with the last copy of F. An objective cannot be saved to a file.
    %
    %   See also trsolve.minimize, trsolve.hessian_operator, trsolve.train.

    properties (SetAccess = private)
        n
    end
    properties (SetAccess = private, Hidden, Transient)
        kept = struct('reference', struct('id', []), 'recipe', [])
    end

    methods
        function f = Objective(X, y, loss, varargin)
            narginchk(3, Inf);
            [request, settings] = trsolve.internal.options(varargin, struct('weights', []));
            [request.groups, settings] = trsolve.internal.groups(settings);
            request.settings = settings;
            request.X = trsolve.internal.matrix(X, 'X');
            request.y = trsolve.internal.dense(y);
            request.loss = trsolve.internal.dense(loss);
            f.kept = trsolve.internal.keep(trsolve.internal.call('objective', request));
            f.kept.recipe = rmfield(request, 'X');
            f.n = size(X, 2) + (isfield(settings, 'intercept') && settings.intercept);
            if strcmp(request.loss, 'multinomial')
                f.n = f.n * max([2; request.y(:) + 1]);
            end
        end

        function [value, gradient] = evaluate(f, x)
            request.f = f.kept.reference;
            request.x = trsolve.internal.dense(x);
            request.wants_gradient = double(nargout > 1);
            reply = trsolve.internal.call('evaluate', request);
            value = reply.value;
            gradient = reply.gradient;
        end

        function disp(f)
            fprintf('  trsolve.Objective of %d variables\n', f.n);
        end
    end
end
