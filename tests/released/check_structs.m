function check_structs()
%CHECK_STRUCTS Fail unless the models of structs/COMMIT.mat predict what that commit's package did.
here = fileparts(mfilename('fullpath'));
X = trsolve.read_libsvm(fullfile(here, 'data', 'test.svm'));
count = 0;
for file = dir(fullfile(here, 'structs', '*.mat'))'
    saved = load(fullfile(here, 'structs', file.name));
    for k = 1:numel(saved.models)
        found = cell(size(saved.predicted{k}));
        [found{:}] = trsolve.predict(saved.models{k}, X);
        assert(found, saved.predicted{k}, 1e-13);
        count = count + 1;
    end
end
assert(count >= 30, 'some models are missing');
end
