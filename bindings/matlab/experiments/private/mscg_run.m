function result = mscg_run(quick)
%MSCG_RUN Table 2 and Figures 2 and 3 of Gong and Zhang (2012).
%   Each element of table, sweep and curves is one data set, with runs(method, radius, seed).
plan.methods = {'mscg', 'apg', 'pg', 'auto'};
plan.seeds = 10 - 8 * quick;
plan.cap = 2000;  % products; PG would need ten thousand and more
result.plan = plan;

table_sets = data_sets({'classic', 'hitech', 'k1b', 'la12'}, quick);
result.table = solve_all(table_sets, [10 1000], plan);
result.sweep = solve_all(data_sets({'la1', 'la2', 'news20', 'ng3sim'}, quick), 10 .^ (-1:4), plan);
result.curves = solve_all(data_sets({'ohscal', 'real-sim', 'reviews', 'sports'}, quick), 100, plan);

% One seed with room to finish, to compare the baselines where the cap hides them.
plan.seeds = 1;
plan.cap = 20000;
result.long_cap = plan.cap;
result.long = solve_all(table_sets, 1000, plan);
end

function results = solve_all(sets, radii, plan)
for s = 1:numel(sets)
    f = trsolve.Objective(sets(s).X, sets(s).y, 'logistic');
    runs = cell(numel(plan.methods), numel(radii), plan.seeds);
    minima = zeros(numel(radii), plan.seeds);
    for seed = 1:plan.seeds
        rng(seed);
        w = randn(f.n, 1);
        [~, g] = f.evaluate(w);
        H = trsolve.hessian_operator(f, w);
        [~, best] = trsolve.step(H, g, radii, 'tolerance', 1e-8);
        minima(:, seed) = [best.value];
        for r = 1:numel(radii)
            for m = 1:numel(plan.methods)
                runs{m, r, seed} = timed(@trsolve.step, H, g, radii(r), 'method', plan.methods{m}, ...
                                         'tolerance', 1e-4, 'max_products', plan.cap, 'history', true);
            end
        end
    end
    results(s) = struct('name', sets(s).name, 'radii', radii, 'minima', minima, ...
                        'runs', reshape([runs{:}], size(runs))); %#ok<AGROW>
    fprintf('mscg: %s\n', sets(s).name);
end
end
