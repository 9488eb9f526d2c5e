"""Runs the scripts in a scratch folder, against stand_in.py."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
SCRIPTS = HERE.parents[1] / "scripts"
NAMES = ["mpirun", "srun", "smpirun", "sbatch", "squeue", "module", "idbf-scatter",
         "idbf-transform", "idbf-simulated", "idbf-benchmark", "idbf-benchmark-peer",
         "idbf-bandwidth"]


def rows(markdown, first_cell):
    """The cells of the table rows that start so."""
    cells = ([cell.strip() for cell in line.split("|")[1:-1]] for line in markdown.splitlines())
    return [row for row in cells if row and row[0] == first_cell]


class ScriptTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name).resolve()
        self.programs = self.folder / "bin"
        self.programs.mkdir()
        for name in NAMES:
            command = " ".join(map(shlex.quote, [sys.executable, "-S", str(HERE / "stand_in.py")]))
            (self.programs / name).write_text(f'#!/bin/sh\nexec {command} {name} "$@"\n')
            (self.programs / name).chmod(0o755)
        # Plots are slow to draw, so Matplotlib is hidden from the tests that do not ask for it.
        (self.programs / "matplotlib.py").write_text("raise ImportError")
        self.environment = {**os.environ, "PATH": f"{self.programs}:/usr/bin:/bin",
                            "CALLS": str(self.folder / "calls"), "PYTHONPATH": str(self.programs)}
        self.environment.pop("IDBF_ISA", None)

    def script(self, name, *words, status=0, **variables):
        result = subprocess.run([sys.executable, str(SCRIPTS / name), "--programs",
                                 str(self.programs), *words], cwd=self.folder, text=True,
                                env={**self.environment, **variables}, capture_output=True)
        self.assertEqual(result.returncode, status, result.stderr)
        self.assertNotIn("Traceback", result.stderr)
        return result

    def calls(self, name):
        log = self.folder / "calls"
        lines = log.read_text().splitlines() if log.exists() else []
        return [call[1:] for call in map(json.loads, lines) if call[0] == name]
