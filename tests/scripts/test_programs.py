"""Both scripts with the real programs, on small problems. The argument is their folder."""

import json
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from harness import SCRIPTS

PROGRAMS = Path(sys.argv.pop(1))


class Programs(unittest.TestCase):
    def results(self, name, file, *words):
        with tempfile.TemporaryDirectory() as folder:
            run = subprocess.run([sys.executable, str(SCRIPTS / name), "--programs", str(PROGRAMS),
                                  "--output", folder, "--repeats", "1", *words],
                                 capture_output=True, text=True)
            self.assertEqual(run.returncode, 0, run.stderr + run.stdout)
            return json.loads((Path(folder) / file).read_text())

    def test_benchmark(self):
        results = self.results("benchmark", "benchmark.json", "-n", "700", "--bandwidth-mib", "2",
                               "--only", "nufft", "spiral")
        figures = {(case["work"], case["role"]): case["medians"] for case in results["cases"]}
        self.assertGreater(figures["memory", "bandwidth on 1"]["read_bytes_per_second"], 0)
        self.assertLessEqual(figures["nufft", "scalar"]["error"], 1e-6)
        # idbf-benchmark measures the very operator that idbf-scatter solves with.
        for key in ("nnz", "entries_evaluated"):
            self.assertEqual(figures["spiral", "idbf"][key], figures["spiral", "solve"][key])
        self.assertIn("solution_seconds", figures["spiral", "solve"])

    def test_scaling(self):
        points = self.results("scaling", "results.json", "weak", "--ranks", "1,3", "--",
                              "idbf-transform", "-kernel", "fio", "-n", "300")["points"]
        self.assertEqual([(point["ranks"], point["n"]) for point in points], [(1, 300), (3, 900)])
        self.assertGreater(points[1]["apply_efficiency_per_byte"], 0)

    def test_bad_options(self):
        for words, cause in [(["-kernel", "fio", "-m", "5"], "unknown option -m"),
                             (["-kernel", "fio", "-n", "2.5"], "whole number"),
                             (["-shape", "square"], "square")]:
            run = subprocess.run([PROGRAMS / "idbf-benchmark", *words], capture_output=True,
                                 text=True)
            self.assertEqual(run.returncode, 2)
            self.assertIn(cause, run.stderr)


if __name__ == "__main__":
    unittest.main()
