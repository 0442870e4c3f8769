function names = own_options(command)
%OWN_OPTIONS The options of a command of the gateway that are not among the settings that the library lists.
solver = {'method', 'history', 'progress'};
penalty = {'l1', 'l1_bound', 'groups', 'group_weights'};
region = {'lower', 'upper', 'constraints'};
training = [{'loss', 'c', 'l2'}, penalty, {'intercept', 'weights', 'class_weights', 'balanced', 'offset', ...
                                           'l2_weights', 'epsilon', 'power', 'loss_scale'}, solver];
switch command
    case 'step'
        names = [{'start'}, solver];
    case 'minimize'
        names = [region, {'gradient', 'hessian'}, penalty, solver];
    case 'least_squares'
        names = [region, {'jacobian', 'jacobian_pattern', 'loss', 'loss_scale', 'sigma'}, penalty, solver];
    case 'train'
        names = training;
    case {'cross_validate', 'search_c'}
        names = [{'folds', 'score'}, training];
    case 'train_path'
        names = [{'along', 'points', 'grid', 'folds', 'score'}, training];
    case 'objective'
        names = {'weights', 'groups', 'group_weights'};
    otherwise
        names = {};
end
end
