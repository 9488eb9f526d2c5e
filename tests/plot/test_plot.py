"""idbf-plot on folders made here: what it draws, and what it refuses."""

import contextlib
import importlib.machinery
import io
import json
import os
import subprocess
import sys
import tempfile
import types
import unittest
from pathlib import Path
from unittest import mock

import matplotlib.image
import numpy as np

PROGRAM = sys.argv.pop(1)
plot = types.ModuleType("plot")
importlib.machinery.SourceFileLoader("plot", PROGRAM).exec_module(plot)


class PlotTest(unittest.TestCase):
    def setUp(self):
        """A circle of 40 segments, its second half listed backwards, and a strip of 10."""
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        angle = 2 * np.pi * (np.r_[0:20, 39:19:-1] + 0.5) / 40
        x, y = np.r_[np.cos(angle), np.linspace(-0.9, 0.9, 10)], np.r_[np.sin(angle), [2] * 10]
        self.table("current.csv", "x,y,re,im", x, y, 0.6 * (x + 2), 0.8 * (x + 2))
        self.table("contours.csv", "contour,closed,first,count,step",
                   [0, 0, 1], [1, 1, 0], [0, 39, 40], [20, 20, 10], [1, -1, 1])
        degrees = np.arange(360.0)
        self.table("rcs.csv", "angle_deg,width_m,width_db", degrees, degrees, degrees / 10)
        self.table("convergence.csv", "iteration,residual", [0, 1, 2], [1, 1e-3, 0])
        x, y = (a.ravel() for a in np.meshgrid(np.linspace(-3, 3, 61), np.linspace(-2, 3, 51)))
        self.table("field.csv", "x,y,re,im", x, y, 3 * x, 4 * x)
        self.report = {"program": "idbf-scatter", "geometry": "two", "n": 50, "wavelength": 1,
                       "incidence": -30, "error": 1e-5, "tol": 1e-4, "converged": True,
                       "rtol": 1e-5, "field_nx": 61, "field_ny": 51}
        self.amend()

    def table(self, name, header, *columns):
        np.savetxt(self.folder / name, np.column_stack(columns), "%.9g", ",", header=header,
                   comments="")

    def amend(self, *missing, **changes):
        self.report.update(changes)
        (self.folder / "report.json").write_text(json.dumps(self.report))
        for name in missing:
            (self.folder / name).unlink()

    def figure(self, *options):
        with mock.patch.object(sys, "argv", ["idbf-plot", str(self.folder), *options]):
            figure = plot.draw(plot.Results(self.folder), plot.parse())
        self.panels = {axes.get_title(): axes for axes in figure.axes if axes.get_title()}
        self.texts = " ".join(text.get_text() for text in figure.texts)
        return figure

    def refuses(self, words, *arguments):
        errors = io.StringIO()
        with mock.patch.object(sys, "argv", ["idbf-plot", *map(str, arguments or [self.folder])]):
            with contextlib.redirect_stderr(errors), self.assertRaises(SystemExit) as stop:
                plot.main()
        self.assertEqual(stop.exception.code, 2)
        self.assertIn(words, errors.getvalue())
        self.assertEqual(errors.getvalue().count("\n"), 1)
        self.assertFalse((self.folder / "plot.png").exists())

    def test_program_finds_matplotlib_and_keeps_names_as_text(self):
        self.amend(geometry="a/$\\frac{$ \udcff\n翼.dat", converged=False)
        (self.folder / "matplotlibrc").write_text("text.usetex: True\nbackend: TkAgg\n")
        # With -S, Python sees no installed packages.
        run = subprocess.run([sys.executable, "-S", PROGRAM, "."], cwd=self.folder, text=True,
                             capture_output=True, env={**os.environ, "DISPLAY": ""})
        self.assertEqual((run.returncode, run.stdout), (0, "plot.png\n"), run.stderr)
        self.assertIn("did not converge", run.stderr)
        self.assertGreater(matplotlib.image.imread(self.folder / "plot.png").std(), 0.1)

    def test_panels_show_the_data(self):
        self.figure()
        self.assertEqual(len(self.panels), 4)
        self.assertNotIn("TRUSTED", self.texts)
        drawn = self.panels["Surface current"].collections[0]
        lines = np.array(drawn.get_segments())
        np.testing.assert_allclose(drawn.get_array(), lines[:, 1, 0] + 2, rtol=1e-6)
        np.testing.assert_allclose(lines[:40, 2], np.roll(lines[:40, 0], -1, axis=0))
        self.assertLess(np.linalg.norm(lines[:, 2] - lines[:, 0], axis=1).max(), 0.21)
        np.testing.assert_allclose([lines[40, 0], lines[-1, 2]], [[-1, 2], [1, 2]], atol=1e-6)
        curve, backscatter = self.panels["Bistatic echo width"].lines
        self.assertEqual((curve.get_ydata()[100], backscatter.get_xdata()[0]), (10, 330))
        self.assertEqual(self.panels["Total field"].images[0].get_array()[0, -1], 9)

    def test_unresolved_waves_are_drawn_as_a_magnitude(self):
        self.amend(wavelength=0.2)
        self.figure("-panels", "field")
        self.assertEqual(self.panels["Total field"].images[0].get_array()[0, 0], 15)

    def test_kinds_of_run(self):
        self.amend("field.csv", monostatic=True, error=1e-3)
        self.figure()
        self.assertEqual(len(self.panels["Monostatic echo width"].lines), 1)
        self.assertIn("missed its tolerance", self.texts)
        self.amend("rcs.csv", "convergence.csv", problem="port", solver="dense", monostatic=False,
                   impedance_re=1.5, impedance_im=-2)
        self.figure()
        self.assertEqual(list(self.panels), ["Voltage at the edges"])
        self.assertIn("1.5 − j2 Ω", self.texts)
        self.table("field.csv", "x,y,re,im", [0, 0.1] * 2, [0, 0, 0.1, 0.1], [0] * 4, [-2] * 4)
        self.amend(field_nx=2, field_ny=2)
        self.figure()
        self.assertEqual(self.panels["Total field"].images[0].get_array().min(), 2)

    def test_one_segment_and_values_that_are_nan(self):
        self.table("current.csv", "x,y,re,im", [0], [0], [np.nan], [0])
        self.table("contours.csv", "contour,closed,first,count,step", [0], [0], [0], [1], [1])
        self.table("rcs.csv", "angle_deg,width_db", [0], [np.nan])
        self.table("field.csv", "x,y,re,im", [0, 1], [0, 0], [3, 3], [4, 4])
        self.amend(field_nx=2, field_ny=1, error=None)
        plot.save(self.figure(), self.folder / "plot.pdf", 50)
        self.assertEqual(list(self.panels["Total field"].lines[0].get_ydata()), [5, 5])
        self.assertTrue((self.folder / "plot.pdf").read_bytes().startswith(b"%PDF"))

    def test_long_curves_are_thinned_and_keep_their_peak(self):
        along = np.arange(100001.0)
        self.table("current.csv", "x,y,re,im", along, along, 0 * along + 2, 0 * along)
        self.table("contours.csv", "contour,closed,first,count,step", [0], [0], [0], [100001], [1])
        self.table("rcs.csv", "angle_deg,width_db", along / 300, 30 * (along == 54321))
        self.figure("-panels", "current,echo")
        values = self.panels["Surface current"].collections[0].get_array()
        width = self.panels["Bistatic echo width"].lines[0].get_ydata()
        self.assertLess(max(len(values), len(width)), 25000)
        self.assertEqual((values.min(), values.max(), width.max()), (2, 2, 30))

    def test_refusals(self):
        self.refuses("not a folder", self.folder / "rcs.csv")
        self.refuses("unknown panel", self.folder, "-panels", "smith")
        self.refuses("-colour", self.folder, "-colour")
        self.refuses(".png", self.folder, "-output", "picture.doc")
        self.refuses("cannot write", self.folder, "-output", self.folder / "no" / "a.png")
        (self.folder / "rcs.csv").write_text("angle_deg,width_db\n0,1\n1,oops\n")
        self.refuses("rcs.csv is damaged")
        self.amend(field_nx=60)
        self.refuses("field.csv has 3111 rows")
        self.table("current.csv", "x,y,re,im", [0], [0], [0], [0])
        self.refuses("cut short")
        self.amend("current.csv", "field.csv", "rcs.csv", "convergence.csv")
        self.refuses("no current.csv")
        self.refuses("-field", self.folder, "-panels", "field")
        self.amend(program="idbf-transform")
        self.refuses("results of idbf-transform")
        (self.folder / "report.json").write_text("{")
        self.refuses("report.json is damaged")
        self.amend("report.json")
        self.refuses("no report.json")


if __name__ == "__main__":
    unittest.main()
