"""idbf-transform against direct sums in NumPy and SciPy, and on bad input.

usage: test_program.py PROGRAM MPIEXEC [unittest arguments]
"""
import io
import json
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
from scipy.special import jv

PROGRAM, MPIEXEC = sys.argv[1:3]


def fio(n):
    x, xi = np.arange(n)[:, None] / n, np.arange(n) - n // 2
    return np.exp(2j * np.pi * (x * xi + (2 + 0.2 * np.sin(2 * np.pi * x)) / 16 * abs(xi)))


def schlomilch(n, order=0):
    return jv(order, np.outer(np.arange(n) / n, np.arange(1, n + 1) * np.pi))


def nufft(targets, sources):
    w, x = (np.asarray(p, float).reshape(len(p), -1) for p in (targets, sources))
    return np.exp(-2j * np.pi * (w @ x.T))


class Run(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.random = np.random.default_rng(1)

    def start(self, line, ranks=0, status=0, stdin=None):
        launcher = [MPIEXEC, "-n", str(ranks)] if ranks else []
        done = subprocess.run([*launcher, PROGRAM, *line.split(), "-output", "out"],
                              cwd=self.folder, input=stdin, capture_output=True, timeout=200)
        errors = done.stderr.decode(errors="replace")
        self.assertEqual(done.returncode, status, (line, errors))
        return errors

    def save(self, **arrays):
        for name, array in arrays.items():
            np.save(self.folder / name, array)

    def result(self, name="y"):
        return np.load(self.folder / "out" / f"{name}.npy")

    def report(self):
        return json.loads((self.folder / "out" / "report.json").read_text())

    def vectors(self, *shape):
        return self.random.normal(size=shape) + 1j * self.random.normal(size=shape)

    def assert_near(self, y, exact, tolerance):
        self.assertEqual(y.shape, exact.shape)
        self.assertLessEqual(np.linalg.norm(y - exact), tolerance * np.linalg.norm(exact))

    def assert_default_product(self, matrix, tolerance=1e-6):
        self.assert_near(self.result(), matrix @ self.result("random_input"), tolerance)
        self.assertEqual((self.report()["m"], self.report()["n"]), matrix.shape)


class Products(Run):
    def test_fio(self):
        for n, ranks, tolerance in (1, 3, 1e-6), (2, 0, 1e-6), (1000, 2, 1e-3), (1001, 5, 1e-9):
            self.start(f"-kernel fio -n {n} -idbf_tol {tolerance}", ranks)
            self.assert_default_product(fio(n), tolerance)
            self.assertLessEqual(self.report()["product_error"], tolerance)

    def test_schlomilch(self):
        for n, order, ranks in (701, 0, 3), (300, -3, 0), (400, 450, 0), (50, 200, 0):
            self.start(f"-kernel schlomilch -n {n}" + f" -order {order}" * (order != 0), ranks)
            self.assert_default_product(schlomilch(n, order))
            self.assertEqual(self.result().dtype, np.float64)
        x = self.vectors(300, 2)
        self.save(x=x)
        self.start("-kernel schlomilch -order 1 -input x.npy -apply adjoint")
        self.assert_near(self.result(), schlomilch(300, 1).T @ x, 1e-6)

    def test_random_nufft_does_not_depend_on_the_ranks(self):
        self.start("-kernel nufft -n 900")
        w, x, y = (self.result(name) for name in ("random_targets", "random_sources", "y"))
        self.assertTrue(-450 <= w.min() < -440 and 440 < w.max() < 450)
        self.assertTrue(0 <= x.min() < 0.01 and 0.99 < x.max() < 1)
        self.assert_default_product(nufft(w, x))
        self.start("-kernel nufft -n 900", ranks=7)
        self.assert_near(self.result(), y, 1e-10)
        self.start("-kernel nufft -n 900 -dim 2 -seed 5")
        self.assertNotEqual(self.result("random_sources")[0, 0], x[0])
        self.assert_default_product(nufft(self.result("random_targets"),
                                          self.result("random_sources")))

    def test_own_points_in_every_mode(self):
        for dim, mode, ranks in (1, "forward", 3), (2, "transpose", 2), (3, "adjoint", 5):
            centres = self.random.random((4, dim))
            x = centres[self.random.integers(4, size=400)] + 0.02 * self.random.random((400, dim))
            x[::7] = x[0]
            w = (self.random.random((1100, dim)) - 0.5) * 1100 ** (1 / dim)
            matrix = nufft(w, x)
            matrix = {"forward": matrix, "transpose": matrix.T, "adjoint": matrix.conj().T}[mode]
            g = self.vectors(matrix.shape[1], 3)
            self.save(x=np.asfortranarray(x), w=w, g=np.asfortranarray(g))
            self.start(f"-sources x.npy -targets w.npy -input g.npy -apply {mode}", ranks)
            y = self.result()
            self.assert_near(y, matrix @ g, 1e-6)
            error = np.linalg.norm((y - matrix @ g)[:, 0]) / np.linalg.norm(y[:, 0])
            self.assertLessEqual(abs(self.report()["product_error"] - error), 0.7 * error + 1e-13)

    def test_lone_points_between_clusters(self):
        random = np.random.default_rng(5)

        def bunched(n, low, high, clusters):
            centres = random.uniform(low, high, clusters)[random.integers(clusters, size=n)]
            return random.permutation(centres + (high - low) * 0.02 * random.normal(size=n))

        w, x = bunched(30000, -15000, 15000, 5), bunched(7000, 0, 1, 4)
        self.save(w=w, x=x)
        # One bad target spoils every value of the transposed product.
        self.start("-sources x.npy -targets w.npy -apply transpose", ranks=2)
        self.assert_near(self.result()[:150], nufft(x[:150], w) @ self.result("random_input"), 1e-6)

    def test_a_product_that_cancels_earns_a_warning(self):
        x = np.arange(600) / 600
        w = self.random.uniform(-200, 200, 600)
        self.save(x=x, w=w, tone=np.exp(2j * np.pi * w[5] * x) * np.hanning(600),
                  silent=np.exp(2j * np.pi * 300 * x) * np.hanning(600) ** 3)
        self.assertEqual(self.start("-sources x.npy -targets w.npy -input tone.npy"), "")
        errors = self.start("-sources x.npy -targets w.npy -input silent.npy")
        self.assertIn("nearly cancels", errors)

    def test_n_sizes_the_side_that_has_no_file(self):
        self.save(x=self.random.random(30))
        self.start("-sources x.npy -n 50")
        self.assert_default_product(nufft(self.result("random_targets"),
                                          np.load(self.folder / "x.npy")))
        self.assertEqual(len(self.result()), 50)

    def test_a_missed_tolerance_is_marked_and_written(self):
        errors = self.start("-n 2000 -idbf_sampling random -idbf_fixed_rank 1", status=3)
        self.assertIn("tolerance", errors)
        self.assertEqual(self.report()["status"], "missed_tolerance")
        self.assertEqual(self.result().shape, (2000,))

    def test_a_saved_operator_serves_its_own_problem_only(self):
        self.start("-kernel schlomilch -order 2 -n 600 -idbf_save op", ranks=3)
        y = self.result()
        self.start("-kernel schlomilch -order 2 -n 600 -idbf_load op")
        self.assert_near(self.result(), y, 1e-12)
        self.start("-kernel schlomilch -order 3 -n 600 -idbf_load op", status=2)


class Files(Run):
    def check_input(self, g, name="g.npy", **how):
        self.start(f"-input {name} -idbf_tol 1e-10", **how)
        self.assert_near(self.result(), fio(len(g)) @ g.astype(complex), 1e-10)

    def test_npy_types_orders_and_versions(self):
        for k, dtype in enumerate("<f4 >f8 >c8 <c16 <f2 i1 >i2 <i4 >i8 >u2 <u8 ?".split()):
            g = 40 * self.vectors(23, 2)
            g = {"c": g, "u": abs(g), "b": g.real > 0}.get(np.dtype(dtype).kind, g.real)
            g = g.astype(dtype, order="CF"[k % 2])
            with open(self.folder / "g.npy", "wb") as file:
                np.lib.format.write_array(file, g, version=(1 + k % 3, 0))
            self.check_input(g, ranks=3 if k < 2 else 0)

    def test_text_as_savetxt_writes_it(self):
        for g, how in [(self.vectors(9).real, {}), (self.vectors(9), {"header": "g"}),
                       (self.vectors(9, 2), {"delimiter": ","}),
                       (self.vectors(9, 3).real, {"delimiter": "\t", "encoding": "utf-16"})]:
            np.savetxt(self.folder / "g.txt", g, **how)
            self.check_input(g, "g.txt", ranks=2 if g.shape == (9, 2) else 0)

    def test_a_pipe(self):
        g, data = self.vectors(17), io.BytesIO()
        np.save(data, g)
        self.check_input(g, "/dev/stdin", stdin=data.getvalue())

    def test_text_output_and_files_of_an_earlier_run(self):
        out = self.folder / "out"
        self.start("-kernel nufft -n 20 -text", ranks=3)
        y = self.result()
        np.testing.assert_array_equal(np.loadtxt(out / "y.txt", dtype=complex), y)
        self.start("-input out/random_input.npy")
        self.assertEqual({path.name for path in out.iterdir()},
                         {"y.npy", "random_input.npy", "report.json"})


class Refusals(Run):
    def assert_refused(self, line, words, ranks=0):
        errors = self.start(line, ranks, status=2).splitlines()
        if ranks:  # mpiexec adds its own notice
            errors = [text for text in errors if text.startswith("idbf-transform")]
        self.assertEqual(len(errors), 1, errors)
        self.assertIn(words, errors[0])
        self.assertFalse((self.folder / "out" / "report.json").exists())

    def test_options(self):
        for line, words in [("", "size is missing"), ("-n 0", "-n"), ("-n 1e12", "-n"),
                            ("-n 6e10", "GB"), ("-kernel fft -n 9", "fio, schlomilch or nufft"),
                            ("-n 9 -order 1", "-order is for -kernel schlomilch"),
                            ("-kernel schlomilch -n 9 -order 0.5", "-order"),
                            ("-kernel fio -sources x.npy", "-sources is for -kernel nufft"),
                            ("-n 9 -apply inverse", "forward, transpose or adjoint")]:
            self.assert_refused(line, words)

    def test_shapes_and_values(self):
        self.save(x=np.ones(10), w=np.ones((12, 2)), wide=np.ones((2, 10)), z=np.full(10, 1j),
                  far=np.full(10, 1e15), large=np.full(10, 1e308), nan=np.r_[np.ones(9), np.nan])
        for line, words in [("-sources x.npy -targets w.npy", "2D"),
                            ("-sources wide.npy", "transpose it"),
                            ("-n 10 -input wide.npy", "transpose it"),
                            ("-n 11 -input x.npy", "11 sources that -n gives"),
                            ("-sources x.npy -targets x.npy -n 3", "-n is 3"),
                            ("-sources z.npy", "complex, not real"),
                            ("-sources far.npy", "turns"), ("-input large.npy", "overflows")]:
            self.assert_refused(line, words)
        self.assert_refused("-targets nan.npy", "row 9", ranks=3)

    def test_files_that_the_run_would_replace(self):
        self.start("-n 10")
        before = self.result()
        for line in ("-input out/y.npy", "-n 10 -idbf_save ./out/report.json",
                     "-n 10 -idbf_save out/random_input.npy"):
            self.assertIn("this run replaces", self.start(line, status=2))
        np.testing.assert_array_equal(self.result(), before)
        (self.folder / "link.npy").symlink_to("out/random_input.npy")
        self.start("-input link.npy")
        self.assert_default_product(fio(10))

    def test_damaged_files(self):
        self.save(good=np.ones(10), cube=np.ones((2, 2, 2)), empty=np.ones(0),
                  words=np.array(["abcd"]), fields=np.zeros(3, [("x", float)]))
        good = (self.folder / "good.npy").read_bytes()
        for name, data in ("short", good[:-1]), ("twice", good * 2), ("bad", good[:20] + good[21:]):
            (self.folder / f"{name}.npy").write_bytes(data)
        for name, words in [("cube", "3 dimensions"), ("empty", "is empty"), ("words", "'<U4'"),
                            ("fields", "named fields"), ("twice", "follow the array"),
                            ("bad", "damaged"), ("absent", "absent.npy")]:
            self.assert_refused(f"-input {name}.npy", words)
        self.assert_refused("-input short.npy", "cut short", ranks=2)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1] + sys.argv[3:])
