classdef Evaluator < handle
    %EVALUATOR A user's function, called as the toolbox calls it, and counted.
    %   It gets x in the shape of x0, and is always asked for the same number of outputs, so that deal
    %   works. The library asks for a value and its derivatives apart, so the last outputs are kept.

    properties (SetAccess = private)
        calls = 0
        count  % of outputs
    end
    properties (Access = private)
        name
        functions  % one for all the outputs, or one for each
        shape
        trailing   % the arguments after x
        checks_values
        x
        outputs
    end

    methods
        function self = Evaluator(given, name, count, p, data)
            if ~iscell(given)
                given = {given};
            end
            inputs = strjoin([{'x'}, repmat({'xdata'}, size(data))], ', ');
            self.functions = cellfun(@(it) trsolve.internal.toolbox.as_handle(it, name, inputs), given, ...
                                     'UniformOutput', false);
            self.name = name;
            self.count = count;
            self.shape = size(p.x0);
            self.trailing = [data, p.extra];
            self.checks_values = isequal(p.options.FunValCheck, true);
        end

        % The outputs at the column x, as a cell array.
        function outputs = at(self, x)
            if self.calls > 0 && all(x == self.x)
                outputs = self.outputs;
                return
            end
            outputs = cell(1, self.count);
            inputs = [{reshape(x, self.shape)}, self.trailing];
            funs = self.functions;
            try
                if numel(funs) > 1 && numel(funs) >= numel(outputs)
                    for k = 1:numel(outputs)
                        outputs{k} = feval(funs{k}, inputs{:});
                    end
                else
                    [outputs{:}] = feval(funs{1}, inputs{:});
                end
            catch failure
                if numel(outputs) > 1 && trsolve.internal.lacks_outputs(failure)
                    error('trsolve:invalid_argument', 'with these options, %s must give %d outputs: %s', ...
                          self.name, numel(outputs), failure.message);
                end
                rethrow(failure);
            end
            if self.calls == 0
                for value = outputs(1:1 + strcmp(self.name, 'nonlcon'))
                    trsolve.internal.numeric(value{1}, self.name);
                end
            end
            self.calls = self.calls + 1;
            self.x = x;
            self.outputs = outputs;
            if self.checks_values
                check_values(self, outputs(1:1 + strcmp(self.name, 'nonlcon')));
            end
        end

        % Output k alone.
        function value = output(self, x, k)
            found = at(self, x);
            value = found{k};
        end
    end

    methods (Access = private)
        function check_values(self, values)
            for value = values
                faults = [~isreal(value{1}), any(isnan(value{1}(:))), any(isinf(value{1}(:)))];
                kinds = {'complex', 'NaN', 'Inf'};
                if any(faults)
                    error('trsolve:not_finite', 'FunValCheck is on, and a value from %s is %s', self.name, kinds{find(faults, 1)});
                end
            end
        end
    end
end
