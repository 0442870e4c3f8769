"""Debian's liblinear-train and liblinear-predict, on our library and on their own."""

import re
import shutil
import subprocess
import unittest

import numpy as np
from support import OFFICIAL, OURS, ROOT, SCRATCH, data, run, upstream_module

MODEL, OUTPUT = SCRATCH / "model", SCRATCH / "output"


def train(options, path, ours, **more):
    return run(["liblinear-train", *options.split(), path, MODEL], ours, **more)


def predict(path, ours):
    run(["liblinear-predict", path, MODEL, OUTPUT], ours)
    return np.loadtxt(OUTPUT)


def exports(library):
    listing = subprocess.check_output(["nm", "-D", "--defined-only", library], text=True)
    return {line.split()[-1] for line in listing.splitlines()}


class Programs(unittest.TestCase):
    def test_predictions_and_validation_match_at_a_tight_tolerance(self):
        for name, solvers in {
            "heart_scale": (0, 1, 2, 3, 5, 6, 7),
            "a9a": (0, 1),
            "dna.scale": (0, 1, 2, 3, 5, 6, 7),
            "abalone_scale": (11, 12, 13),
        }.items():
            for solver in solvers:
                for extra in ("", "-B 2 -w1 3"):
                    options = f"-s {solver} -c 0.03 -e 1e-7 {extra}"
                    with self.subTest(name=name, options=options):
                        self.compare(options, data(name), solver)

    def compare(self, options, path, solver):
        headers, predictions, scores = [], [], []
        for ours in (True, False):
            self.assertEqual("trsolve" in train(options, path, ours).stdout, ours)
            headers.append(MODEL.read_text().split("\nw\n")[0])
            # Each model is used by the other library.
            predictions.append(predict(path, not ours))
            report = train(f"-q -v 3 {options}", path, ours).stdout
            scores.append(float(re.match(r"Cross Validation [\w ]+ = ([\d.]+)", report)[1]))
        self.assertEqual(*headers)
        differing = ~np.isclose(*predictions, atol=0.01)
        # Under the hinge LIBLINEAR stops at its limit on sweeps, which can tip a near tie.
        self.assertLessEqual(differing.mean(), 1e-3 if solver == 3 else 0)
        np.testing.assert_allclose(*scores, rtol=1e-3 if solver >= 11 else 1e-4)

    def test_odd_problems_give_the_same_model(self):
        for text in (
            "3 1:1\n3 2:1\n",
            "-1 1:1\n1 2:1\n-1\n",
            "-1 1:1\n1 2:1\n0 3:1\n",
            "2.7 1:1\n2.1 2:1\n-5.5 9:1\n",
            "1\n2\n",
        ):
            (SCRATCH / "odd").write_text(text)
            models = []
            for ours in (True, False):
                done = train("-s 0 -e 1e-9 -w2 2 -w2 3 -w8 2", SCRATCH / "odd", ours)
                self.assertRegex(done.stderr, r"class (label )?8")
                models.append(MODEL.read_text().split("\nw\n"))
            self.assertEqual(models[0][0], models[1][0])
            np.testing.assert_allclose(*(np.array(w.split(), float) for _, w in models), atol=1e-6)

    def test_other_solvers_are_refused_and_write_nothing(self):
        MODEL.unlink(missing_ok=True)
        for solver in (4, 21, 99):
            done = train(f"-s {solver}", data("heart_scale"), True, check=False)
            self.assertEqual(done.returncode, 1)
            self.assertIn("0, 1, 2, 3, 5, 6, 7, 11, 12 and 13", done.stderr)
        self.assertFalse(MODEL.exists())

    def test_broken_models_are_explained(self):
        train("-s 0", data("dna.scale"), False)
        whole = MODEL.read_text()
        for text, cause in (
            (whole[:-4], "cut off"),
            (whole[: whole.index("\n", 500)], "ends where a weight"),
            (whole.replace("nr_feature 180", "nr_feature 2000000000"), "ends where a weight"),
            (
                whole.replace("nr_class 3", "nr_class -3"),
                "line 2: the number of classes is negative",
            ),
            ("\ufeff" + whole.replace("L2R_LR", "OTHER"), "line 1: the solver_type OTHER is"),
            (re.sub("label.*\n", "", whole), "0 labels"),
            ("", "ends where a key"),
        ):
            MODEL.write_text(text, encoding="utf-8")
            done = run(["liblinear-predict", data("dna.scale"), MODEL, OUTPUT], True, check=False)
            self.assertEqual(done.returncode, 1)
            self.assertIn(cause, done.stderr)

    def test_the_exports_are_those_of_each_version(self):
        listing = subprocess.check_output(["ldd", shutil.which("liblinear-train")], text=True)
        debian = re.search(r"liblinear.so.4 => (\S+)", listing)[1]
        reals = {"liblinear.so.4": debian, "upstream/liblinear.so.3": debian}
        reals["liblinear.so.6"] = next(OFFICIAL.glob("clib.*"))
        for soname in (4, 5, 6):
            reals[f"upstream/liblinear.so.{soname}"] = next(upstream_module(soname).glob("clib.*"))
        for file, real in reals.items():
            library = OURS / file
            # Without C++'s mangled names, and the BLAS routines that the wheel bundles.
            public = {name for name in exports(real) if "_" not in (name[0], name[-1])}
            self.assertEqual(exports(library), public)
            header = subprocess.check_output(["readelf", "-d", library], text=True)
            self.assertIn(f"soname: [{library.name}]", header)

    def test_soname_3_runs_the_programs_of_2_30(self):
        train("-s 0 -B 1 -e 1e-7", data("dna.scale"), False)
        expected, folder = predict(data("dna.scale"), False), SCRATCH / "soname3"
        # Debian's are upstream's, but for the name that they ask for.
        folder.mkdir()
        (folder / "liblinear.so.4").symlink_to(OURS / "upstream/liblinear.so.3")
        train("-s 0 -B 1 -e 1e-7", data("dna.scale"), True, LD_LIBRARY_PATH=str(folder))
        run(
            ["liblinear-predict", data("dna.scale"), MODEL, OUTPUT],
            True,
            LD_LIBRARY_PATH=str(folder),
        )
        np.testing.assert_array_equal(np.loadtxt(OUTPUT), expected)

    def test_the_example_of_the_manual_runs_on_our_library(self):
        page = (ROOT / "docs/liblinear.md").read_text()
        script = re.search(r"```sh\n(export LD_LIBRARY_PATH.*?)```", page, re.DOTALL)[1]
        (SCRATCH / "build").symlink_to(ROOT / "build")
        (SCRATCH / "data.svm").symlink_to(data("heart_scale"))
        output = subprocess.check_output(["sh", "-ec", script], cwd=SCRATCH, text=True)
        self.assertRegex(output, r"(?s)trsolve: objective.*Accuracy")
