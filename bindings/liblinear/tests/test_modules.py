"""Debian's Python module and those of the upstream sonames, on our library and theirs."""

import unittest
from pathlib import Path

import numpy as np
from support import SCRATCH, data, in_module

TIGHT = "-c 0.03 -e 1e-7"


def cases(soname):
    heart, dna, abalone = data("heart_scale"), data("dna.scale"), data("abalone_scale")
    pairs = [(heart, solver) for solver in (0, 1, 2, 3, 7)]
    pairs += [(data("a9a"), 0), (dna, 0), (dna, 1), (abalone, 11), (abalone, 12), (abalone, 13)]
    found = [(path, f"-s {s} {TIGHT} {more}") for path, s in pairs for more in ("", "-B 2 -w1 3")]
    unpenalised = ((heart, 0), (dna, 2), (abalone, 11)) if soname == 6 else ()
    return found + [(path, f"-s {s} {TIGHT} -B 1 -R") for path, s in unpenalised]


def both(soname, job, *arguments):
    return [in_module(soname, ours, job, *arguments) for ours in (True, False)]


class Modules(unittest.TestCase):
    def assert_alike(self, cases, descriptions, tolerance):
        for case, ours, real in zip(cases, *descriptions, strict=True):
            with self.subTest(case=case):
                self.assertEqual(ours.pop("exact"), real["exact"])
                for key in ours:
                    np.testing.assert_allclose(ours[key], real[key], atol=tolerance, err_msg=key)

    def test_models_match_at_a_tight_tolerance(self):
        for soname in ("debian", 6):
            self.assert_alike(cases(soname), both(soname, "train", cases(soname)), 0.01)

    def test_the_older_upstream_layouts_train_load_and_predict_alike(self):
        heart, dna = data("heart_scale"), data("dna.scale")
        fits = [
            (heart, f"-s 1 {TIGHT} -w1 3"),
            (heart, f"-s 0 {TIGHT} -B 1 -R"),
            (dna, f"-s 2 {TIGHT}"),
        ]
        files = [(heart, options, SCRATCH / options) for options in ("-s 0 -B 2", "-s 21")]
        for soname in (4, 5):
            self.assert_alike(fits, both(soname, "train", fits), 0.01)
            in_module(soname, False, "save", files)
            self.assert_alike(files, both(soname, "load", files), 1e-13)

    def test_cross_validation_has_the_same_folds(self):
        for soname in ("debian", 6):
            folded = [(path, f"{options} -v 4") for path, options in cases(soname)]
            np.testing.assert_allclose(*both(soname, "validate", folded), rtol=2e-4)

    def test_the_search_finds_the_same_parameters(self):
        options = ("-s 0", "-s 2 -B 1", "-s 0 -c 0.3", "-s 11")
        searches = [(data("heart_scale"), f"-C -e 1e-7 {more}") for more in options]
        searches += [(data("abalone_scale"), "-C -e 1e-7 -s 11 -p 3 -v 2")]
        for soname in ("debian", 6):
            np.testing.assert_allclose(*both(soname, "validate", searches), rtol=1e-4)

    def test_files_of_every_solver_pass_both_ways_byte_for_byte(self):
        for soname in ("debian", 6):
            for writer_is_ours in (True, False):
                solvers = [0, 1, 2, 3, 7, 11, 12, 13] + ([] if writer_is_ours else [4, 5, 6])
                options = [f"-s {solver} -B 0.1" for solver in solvers] + ["-s 0 -c 1e-7"]
                options += ["-s 21"] if soname == 6 and not writer_is_ours else []
                files = [
                    (data(name), option, SCRATCH / f"{name}{option}")
                    for name in ("heart_scale", "dna.scale")
                    for option in options
                ]
                in_module(soname, writer_is_ours, "save", files)
                descriptions = []
                for ours in (True, False):
                    descriptions.append(in_module(soname, ours, "load", files))
                    for _, _, file in files:
                        self.assertEqual(Path(f"{file}.again").read_text(), file.read_text())
                self.assert_alike(files, descriptions, 1e-13)

    def test_weights_of_any_size_are_written_as_c_writes_them(self):
        edges = [10.0**k * f for k in range(-7, 19) for f in (1, 1 - 2e-16, -1.5)]
        weights = [*edges, 0.0, -0.0, 5e-324, 1e100, 1 / 3, 120.0]
        text = f"solver_type L2R_L2LOSS_SVR\nnr_class 2\nnr_feature {len(weights)}\nbias -1\nw\n"
        text += "".join(f"{weight:.17g} \n" for weight in weights)
        # trsolve's own files end in such a line.
        (SCRATCH / "sizes").write_text(text + "zero_based 0\n")
        in_module(6, True, "load", [(data("heart_scale"), "", SCRATCH / "sizes")])
        self.assertEqual((SCRATCH / "sizes.again").read_text(), text)

    def test_the_same_parameters_are_refused(self):
        variants = [("", {}), ("-e 0", {}), ("-c 0", {}), ("", {"init_sol": True})]
        variants += [("-R", {}), ("-R -B 1", {}), ("-R -B 2", {}), ("", {"w_recalc": True})]
        tried = [(f"-s {s} {o}", f) for s in (0, 1, 2, 3, 7, 11, 12, 13) for o, f in variants]
        tried += [("-s 11 -p -1", {}), ("-s 0 -p -1", {})]
        ours, real = both(6, "refusals", data("heart_scale"), tried)
        self.assertEqual([case for case, a, b in zip(tried, ours, real, strict=True) if a != b], [])

    def test_a_start_at_the_optimum_is_kept(self):
        for soname in ("debian", 6):
            for name in ("heart_scale", "dna.scale"):
                weights = in_module(soname, True, "restart", data(name), "-s 0 -B 1")
                np.testing.assert_allclose(*weights, equal_nan=False)
