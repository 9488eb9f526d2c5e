"""scripts/reproduce-paper at its smallest.

usage: test_paper.py SCRIPT PROGRAM
"""
import csv
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from matplotlib.image import imread

SCRIPT, PROGRAM = sys.argv[1:3]


class Paper(unittest.TestCase):
    def reproduce(self, *arguments):
        return subprocess.run([sys.executable, SCRIPT, "--programs", Path(PROGRAM).parent,
                               *arguments], capture_output=True, text=True, timeout=250)

    def test_a_table_and_plots(self):
        names = ["fio", "efie", "cfie"]
        with tempfile.TemporaryDirectory() as folder:
            done = self.reproduce("--largest", "1024", "--only", *names, "--output", folder)
            self.assertEqual(done.returncode, 0, done.stderr)
            rows = list(csv.DictReader(Path(folder, "results.csv").read_text().splitlines()))
            for name in names:
                self.assertGreater(imread(Path(folder, f"{name}.png")).std(), 0.05)
        self.assertEqual(len(rows), 7 + 3 + 3)
        for row in rows:
            if row["sampling"] == "adaptive":
                self.assertLessEqual(float(row["error"]), float(row["epsilon"]))
        error = {row["sampling"]: float(row["error"]) for row in rows
                 if row["example"] == "fio" and row["rank"] == "0"}
        self.assertLess(error["chebyshev"], error["random"])

    def test_a_missing_program_is_named(self):
        done = self.reproduce("--quick", "--programs", "nowhere")
        self.assertEqual(done.returncode, 2)
        self.assertIn("idbf-transform is missing", done.stderr)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
