"""Work for a process of its own, written against either of LIBLINEAR's Python modules."""

import ctypes
import functools
import json
import sys

try:
    from liblinear import liblinearutil as util
    from liblinear.liblinear import liblinear, toPyModel
except ImportError:
    import liblinearutil as util
    from liblinear import liblinear, toPyModel

# Without SciPy, 2.47's module uses this name and never sets it.
vars(util).setdefault("sparse", None)
libc = ctypes.CDLL(None)


@functools.cache
def read(path):
    y, x = util.svm_read_problem(path)
    return y, x, util.problem(y, x)


def problem_in(path):
    """Without a bias, since the modules cannot go from one bias to another."""
    problem = read(path)[2]
    problem.set_bias(-1)
    return problem


def fit(path, options):
    """A model, or the result of -v or -C on the folds of a fixed seed."""
    libc.srand(7)
    return util.train(problem_in(path), f"-q {options}")


def describe(model, path):
    """All that the getters say, and the outputs for the first rows."""
    y, x = (column[:300] for column in read(path)[:2])
    features, classes = model.get_nr_feature(), model.get_nr_class()
    is_one_class = model.param.solver_type == 21
    labels, _, scores = util.predict(y, x, model, "-q")
    shares = util.predict(y, x, model, "-q -b 1")[2] if model.is_probability_model() else []
    sides = range(-1, classes + 1)
    b = [model.get_decfun_rho()] if is_one_class else [model.get_decfun_bias(k) for k in sides]
    return {
        "exact": [features, classes, model.get_labels(), model.bias, model.is_regression_model()],
        "w": [model.get_decfun_coef(j, k) for j in range(features + 2) for k in sides] + b,
        "labels": labels,
        "scores": [score for row in scores for score in row],
        "shares": [share for row in shares for share in row],
    }


def train(cases):
    return [describe(fit(path, options), path) for path, options in cases]


def validate(cases):
    return [fit(path, options) for path, options in cases]


def save(cases):
    for path, options, file in cases:
        util.save_model(file, fit(path, options))


def load(cases):
    """Describes each model, and saves it again beside its file."""
    models = [(util.load_model(file), path, file) for path, _, file in cases]
    for model, _, file in models:
        util.save_model(f"{file}.again", model)
    return [describe(model, path) for model, path, _ in models]


def refusals(path, cases):
    """Whether check_parameter objects to each pair of options and fields."""
    answers = []
    for options, fields in cases:
        parameter, problem = util.parameter(options), problem_in(path)
        for name, value in fields.items():
            setattr(parameter, name, (ctypes.c_double * 99)() if name == "init_sol" else value)
        problem.set_bias(parameter.bias)
        answers.append(bool(liblinear.check_parameter(problem, parameter)))
    return answers


def restart(path, options):
    """The weights of a tight solve, and of a very loose one that starts from them."""
    tight = fit(path, f"-e 1e-8 {options}")
    parameter = util.parameter(f"-q -e 0.5 {options}")
    parameter.init_sol = tight.w
    loose = toPyModel(liblinear.train(read(path)[2], parameter))
    return [describe(model, path)["w"] for model in (tight, loose)]


if __name__ == "__main__":
    job, *arguments = json.loads(sys.argv[1])
    answer = json.dumps(globals()[job](*arguments))
    libc.fflush(None)
    print(f"\n{answer}")
