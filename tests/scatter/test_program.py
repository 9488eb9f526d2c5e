"""idbf-scatter as a user runs it: its files, its ranks and its refusals.

usage: test_program.py PROGRAM MPIEXEC [unittest arguments]
"""
import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
from scipy import special

PROGRAM, MPIEXEC = sys.argv[1:3]
CONTRACT = ("n ranks tol build_seconds apply_seconds factor_bytes factor_bytes_max_rank nnz "
            "peak_rss_bytes_max_rank max_rank entries_evaluated error iterations converged "
            "residual solve_seconds").split()


def mie(k, degrees, te=False):
    n = np.arange(-int(k) - 40, int(k) + 41)
    ratio = special.jvp(n, k, int(te)) / special.h2vp(n, k, int(te))
    waves = np.exp(1j * np.outer(np.radians(degrees), n))
    return -(1 + 1j) / np.sqrt(np.pi * k) * (waves @ (ratio * (-1.0) ** n))


class Case(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.out = self.folder / "out"

    def scatter(self, line, ranks=0, status=0, **environment):
        launcher = [MPIEXEC, "-n", str(ranks)] if ranks else []
        self.done = subprocess.run([*launcher, PROGRAM, *line.split(), "-output", "out"],
                                   cwd=self.folder, capture_output=True, text=True, timeout=200,
                                   env={**os.environ, **environment})
        self.assertEqual(self.done.returncode, status, (line, self.done.stderr))
        return json.loads((self.out / "report.json").read_text()) if status != 2 else None

    def table(self, name):
        return np.atleast_1d(np.genfromtxt(self.out / name, delimiter=",", names=True))

    def far(self):
        rcs = self.table("rcs.csv")
        return rcs["far_re"] + 1j * rcs["far_im"]

    def samples(self, name):
        rows = self.table(name)
        return rows["x"] + 1j * rows["y"], rows["re"] + 1j * rows["im"]

    def assert_close(self, found, exact, tolerance):
        self.assertLessEqual(np.linalg.norm(found - exact), tolerance * np.linalg.norm(exact))


class Results(Case):
    def test_no_sweep_where_it_cannot_work(self):
        self.assertEqual(self.scatter("-shape circle -n 600")["pc_type"], "idbf_sweep")
        swept = self.far()
        for options in "-idbf_format butterfly", "-ksp_type lsqr":
            self.assertEqual(self.scatter(f"-shape circle -n 600 {options}")["pc_type"], "none")
            self.assert_close(self.far(), swept, 1e-3)

    def test_early_stop_is_not_blamed_on_the_compression(self):
        warning, = self.scatter("-shape circle -n 100 -ksp_atol 1e3")["warnings"]
        self.assertIn("-ksp_atol", warning)

    def test_circle_and_the_report(self):
        for solver, polarization in ("gmres", "tm"), ("dense", "te"):
            report = self.scatter(f"-shape circle -frequency {50 * 299792458 / (2 * np.pi)} "
                                  f"-incidence 20 -solver {solver} -polarization {polarization}")
            for key in CONTRACT:
                self.assertIsNotNone(report.get(key), key)
            self.assertEqual((report["n"], report["formulation"]), (1000, "cfie"))
            self.assertTrue(report["converged"])
            self.assertLess(max(report["residual"], report["error"]), 2e-4)
            rcs = self.table("rcs.csv")
            self.assertEqual(",".join(rcs.dtype.names), "angle_deg,width_m,width_db,far_re,far_im")
            np.testing.assert_array_equal(rcs["angle_deg"], np.arange(360))
            self.assert_close(self.far(), mie(50, np.arange(360) - 20, polarization == "te"), 1e-3)
            self.assert_close(rcs["width_m"], 2 * np.pi * abs(self.far()) ** 2, 1e-12)
            self.assert_close(rcs["width_db"], 10 * np.log10(rcs["width_m"]), 1e-12)
            self.assertEqual((self.out / "convergence.csv").exists(), solver == "gmres")

    def test_the_papers_entries(self):
        report = self.scatter("-shape spiral -n 300 -quadrature one_point -solver dense")
        points, current = self.samples("current.csv")
        k, h = 2 * np.pi / report["wavelength"], report["wavelength"] / 20
        matrix = special.hankel2(0, k * abs(points[:, None] - points) + np.eye(300))
        np.fill_diagonal(matrix, 1 - 2j / np.pi * np.log(1.781072 * k * h / (4 * np.e)))
        exact = np.linalg.solve(k * 376.7303 * h / 4 * matrix, np.exp(1j * k * points.real))
        self.assert_close(current, exact, 1e-2)

    def test_port_and_stale_files(self):
        self.scatter("-shape strip -n 20 -field 3")
        report = self.scatter("-shape annulus -inner_radius 0.2 -problem port -gap 0.03 "
                              f"-wavelength {2 * np.pi / 7} -ppw 60")
        j1, y1 = special.j1(7), special.y1(7)
        exact = (376.7303j * 0.03 / (0.4 * np.pi) * (special.j0(1.4) * y1 - special.y0(1.4) * j1)
                 / (special.j1(1.4) * y1 - special.y1(1.4) * j1))
        self.assert_close(report["impedance_re"] + 1j * report["impedance_im"], exact, 5e-3)
        self.assertEqual({path.name for path in self.out.iterdir()},
                         {"report.json", "current.csv", "contours.csv", "convergence.csv"})

    def test_field_on_and_beside_a_strip(self):
        self.scatter("-shape strip -wavelength 1 -line_source 0,0.5 -field 41,3 "
                     "-field_box -0.5,0.5,-0.5,0.5")
        points, field = (column.reshape(3, 41) for column in self.samples("field.csv"))
        self.assert_close(points[2], np.linspace(-0.5, 0.5, 41) + 0.5j, 1e-12)
        self.assertLess(abs(field[1]).max(), 5e-3)
        # The strip radiates alike up and down, so the difference is that of the source alone.
        direct = special.hankel2(0, 2 * np.pi * abs(points[:, :20] - 0.5j))
        self.assert_close(field[2, :20] - field[0, :20], direct[2] - direct[0], 1e-9)
        self.assertTrue(np.isfinite(field).all())

    def test_monostatic_and_nothing_scattered(self):
        self.scatter("-shape strip -n 100 -polarization te -monostatic -angles 0:60:3")
        swept = self.far()
        self.assertEqual(swept[0], 0)
        self.assertTrue(np.isfinite(self.table("rcs.csv")["width_db"]).all())
        self.scatter("-shape strip -n 100 -polarization te -incidence 30 -angles 30:30:1")
        self.assert_close(swept[1], self.far()[0], 1e-6)

    def test_warnings_and_status_three(self):
        report = self.scatter("-shape cavity -n 400 -ppw 5 -ksp_max_it 2", status=3)
        self.assertEqual((report["converged"], report["iterations"]), (False, 2))
        self.assertGreater(report["residual"], 1e-2)
        self.assertIn("segments per wavelength", self.done.stderr)
        self.assertIn("did not converge", self.done.stderr)
        self.assertEqual(len(self.far()), 360)

    def test_low_frequency_is_never_silently_wrong(self):
        self.scatter("-shape kite -polarization te -wavelength 1e5")
        self.assertIn("loses accuracy", self.done.stderr)
        self.scatter("-shape annulus -problem port -wavelength 1e5")
        self.assertIn("residual on the exact matrix", self.done.stderr)

    def test_save_and_load(self):
        self.scatter("-shape arc -n 600 -solver none -idbf_save arc.idbf")
        self.assertFalse((self.out / "current.csv").exists())
        report = self.scatter("-shape arc -n 600 -incidence 70 -idbf_load arc.idbf", ranks=2)
        self.assertTrue(report["loaded"] and report["residual"] < 5e-4)
        for other in "-shape arc -n 600 -polarization te", "-shape spiral -n 600":
            self.scatter(other + " -idbf_load arc.idbf", status=2)


class Ranks(Case):
    def test_results_do_not_depend_on_the_ranks(self):
        # The second piece is drawn backwards, so the input's order is not the contour's.
        (self.folder / "scene.csv").write_text(
            "x,y,contour\n0,0,1\n1,0,1\n1,1,1\n-0.5,0,2\n-0.5,2,2\n0,0,3\n0,1,3\n1,1,3\n")
        line = "-geometry scene.csv -wavelength 0.5 -polarization te -field 9 -ksp_rtol 1e-9"
        results = []
        for ranks, solver in (1, "dense"), (4, "dense"), (5, "gmres"):
            self.scatter(f"{line} -idbf_tol 1e-8 -solver {solver}", ranks,
                         IDBF_RANKS_PER_MACHINE="2")
            points, current = self.samples("current.csv")
            results.append((points, current, self.far(), self.samples("field.csv")[1]))
            along = (np.arange(40) + 0.5) / 40
            self.assert_close(points[:40], along, 1e-12)
            self.assert_close(points[160:200], 1j * along, 1e-12)
            self.assert_contours(points, {0: 160, 1: 80})
        for other in results[1:]:
            for found, exact in zip(other, results[0]):
                self.assert_close(found, exact, 1e-6)

    def assert_contours(self, points, sizes):
        pieces = self.table("contours.csv")
        for contour, size in sizes.items():
            rows = np.concatenate([piece["first"] + piece["step"] * np.arange(piece["count"])
                                   for piece in pieces[pieces["contour"] == contour]]).astype(int)
            self.assertEqual(len(set(rows)), size)
            self.assertLess(abs(np.diff(points[rows])).max(), 0.026)

    def test_more_ranks_than_unknowns(self):
        self.scatter("-shape arc -n 2 -monostatic -angles 0:90:2 -field 2")
        alone = self.far()
        self.scatter("-shape arc -n 2 -monostatic -angles 0:90:2 -field 2", ranks=5)
        self.assert_close(self.far(), alone, 1e-6)
        self.assertEqual(len(self.table("current.csv")), 2)


class Refusals(Case):
    def refused(self, line, words, ranks=0):
        self.scatter(line, ranks, status=2)
        self.assertEqual(self.done.stderr.count("idbf-scatter: error"), 1, self.done.stderr)
        self.assertIn(words, self.done.stderr, line)
        self.assertFalse((self.out / "report.json").exists())

    def test_options(self):
        for line, words in (
                ("-n 10", "-shape NAME or -geometry"),
                ("-shape circle", "-wavelength"),
                ("-shape blob -n 10", "blob"),
                ("-shape circle -n 2", "at least 3"),
                ("-geometry missing.dat -wavelength 1", "missing.dat"),
                ("-geometry missing.dat -n 10", "-n is for built-in"),
                ("-shape arc -wavelength 1 -frequency 1e9", "exclude"),
                ("-shape arc -wavelength -1", "-wavelength"),
                ("-shape arc -n 10 -formulation mfie", "is open"),
                ("-shape arc -n 10 -formulation cfie", "is open"),
                ("-shape arc -n 10 -cfie_weight 0.5", "CFIE"),
                ("-shape arc -n 10 -polarization te -quadrature one_point", "one-point"),
                ("-shape arc -n 10 -angles 0:90:2.5", "-angles"),
                ("-shape arc -n 10 -field 0", "-field"),
                ("-shape arc -n 10 -field 9 -field_box 1,0,0,1", "-field_box"),
                ("-shape arc -n 10 -monostatic -line_source 2,2", "exclude"),
                ("-shape circle -n 10 -problem port", "two closed contours"),
                ("-shape circle -n 50 -line_source 0,0", "inside")):
            self.refused(line, words)

    def test_files_that_the_run_would_replace(self):
        self.out.mkdir()
        points = "0 0\n1 0\n1 1\n"
        for name in "contours.csv", "field.csv":
            (self.out / name).write_text(points)
        (self.folder / "link.csv").symlink_to("out/field.csv")
        self.refused("-geometry out/contours.csv -wavelength 1", "result contours.csv", ranks=2)
        self.refused("-geometry link.csv -wavelength 1", "result field.csv")
        self.refused("-shape arc -n 10 -idbf_load out/field.csv", "result field.csv")
        for name in "rcs.csv", "convergence.csv", "report.json":
            self.refused(f"-shape arc -n 10 -idbf_save out/../out/{name}", f"result {name}")
        self.assertEqual([file.read_text() for file in self.out.iterdir()], [points] * 2)
        self.scatter("-shape arc -n 10 -idbf_save out/arc.idbf")

    def test_limits(self):
        self.refused("-shape circle -n 1e12", "-n")
        self.refused("-shape circle -wavelength 1e-8", "memory", ranks=2)
        self.refused("-shape circle -n 2e6 -solver dense", "dense matrix", ranks=2)


if __name__ == "__main__":
    unittest.main(argv=[sys.argv[0], *sys.argv[3:]])
