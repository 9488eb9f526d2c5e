"""scripts/scaling, with stand-ins for the launchers and the programs."""

import json
import subprocess
import unittest
from pathlib import Path
from xml.etree import ElementTree

from harness import ScriptTest, rows

SPIRAL = ["--", "idbf-scatter", "-shape", "spiral", "-n", "8000"]
AWKWARD = "a b'c\"; touch planted; $(touch planted) `touch planted` $x^$ %j\n#SBATCH --x"


class Scaling(ScriptTest):
    def scaling(self, kind, ranks, *words, **more):
        return self.script("scaling", kind, "--ranks", ranks, "--repeats", "1", *words, **more)

    def points(self, folder="out/scaling-strong"):
        return json.loads((self.folder / folder / "results.json").read_text())["points"]

    def test_strong_figures_and_marks(self):
        output = self.scaling("strong", "8,2,4", *SPIRAL).stdout
        # The build takes 8 / ranks + 1 seconds, and the product divides perfectly.
        self.assertEqual(rows(output, "4")[0],
                         ["4", "8,000", "3.00 s", "1.67", "83%", "20.0 ms", "2.00", "100%"])
        self.assertEqual(rows(output, "4")[1][2:],
                         ["2.00 s", "1.00", "50%", "5.00 s", "1.40", "70%", "20"])
        self.assertTrue(rows(output, "8 (oversubscribed)"))
        self.assertEqual([point["marks"] for point in self.points()], [[], [], ["oversubscribed"]])

    def test_weak_series_grows_the_problem(self):
        output = self.scaling("weak", "1,4", *SPIRAL).stdout
        self.assertEqual(rows(output, "4")[0][:4], ["4", "32,000", "9.00 s", "100%"])
        self.scaling("weak", "4", "--output", "file", "--launcher", "srun", "--ranks-per-node", "3",
                     "--", "idbf-scatter", "-geometry", "wing.dat", "-wavelength", "0.1")
        self.assertEqual(self.calls("idbf-scatter")[-1][:4],
                         ["-geometry", "wing.dat", "-wavelength", "0.025"])
        self.assertEqual(self.calls("srun")[0][:3],
                         ["--ntasks=4", "--nodes=2", "--ntasks-per-node=3"])

    def test_resuming_does_only_what_is_left(self):
        failed = self.scaling("strong", "1,2,4", *SPIRAL, status=1, CRASH="2")
        self.assertIn("out of luck", failed.stderr)
        self.assertIn("No finished run yet on 2 ranks", failed.stdout)
        cut_short = self.folder / "out/scaling-strong/ranks-4/run-1/report.json"
        cut_short.write_text(cut_short.read_text()[:40])
        self.scaling("strong", "1,2,4", *SPIRAL)
        self.assertEqual([call[1] for call in self.calls("mpirun")], ["1", "2", "4", "2", "4"])
        other = self.scaling("strong", "1", *SPIRAL, "-ppw", "30", status=2)
        self.assertIn("another series", other.stderr)
        self.assertEqual(len(self.points()), 3)

    def test_a_crash_after_the_report_is_a_failure(self):
        self.scaling("strong", "1", *SPIRAL, status=1, CRASH_LATE="1")
        self.assertEqual(self.points(), [])

    def test_a_run_that_hangs_is_ended(self):
        result = self.scaling("strong", "2", "--timeout", "1.5", *SPIRAL, status=1, HANG="2")
        self.assertIn("stopped after 1.5 s", result.stderr)
        for record in self.folder.glob("pid"):
            self.assertFalse(Path("/proc", record.read_text()).exists())

    def test_a_missed_tolerance_is_marked(self):
        output = self.scaling("strong", "1", *SPIRAL, status=3, MISS="1").stdout
        self.assertTrue(rows(output, "1 (missed tolerance)"))

    def test_text_stays_text_in_batch_files_and_plots(self):
        words = ["--launcher", "slurm", "--output", AWKWARD, "--module", AWKWARD,
                 "--sbatch=--comment=two words", *SPIRAL, "-geometry", AWKWARD]
        self.scaling("strong", "2", *words)
        self.assertFalse(self.calls("sbatch"))
        job = self.folder / AWKWARD / "ranks-2" / "job.sbatch"
        self.assertEqual(job.read_text().split("\n\n")[0].splitlines()[1:],
                         ["#SBATCH --job-name=idbf-strong-2", "#SBATCH --ntasks=2",
                          "#SBATCH --exclusive", '#SBATCH --comment="two words"'])
        for _ in range(2):
            subprocess.run(["bash", str(job)], env=self.environment, check=True, cwd=job.parent)
        [call] = self.calls("idbf-scatter")
        self.assertEqual(call[4:], ["-geometry", AWKWARD, "-output", str(job.parent / "run-1")])
        self.assertEqual(self.calls("module")[0], ["load", AWKWARD])
        self.assertFalse(list(self.folder.rglob("planted")))
        gathered = self.script("scaling", "gather", "--output", AWKWARD, PYTHONPATH="")
        self.assertNotIn("\n#SBATCH", gathered.stdout)
        self.assertEqual((self.folder / AWKWARD / "scaling.png").read_bytes()[:4], b"\x89PNG")

    def test_queued_and_finished_jobs_are_not_submitted_again(self):
        words = ["strong", "2", "--launcher", "slurm", "--submit", *SPIRAL]
        for variables, submitted in [({"HOLD": "1"}, 1), ({"HOLD": "1"}, 1), ({}, 2), ({}, 2)]:
            self.scaling(*words, **variables)
            self.assertEqual(len(self.calls("sbatch")), submitted)
        self.assertEqual(len(self.points()), 1)

    def test_simulated_runs_say_so(self):
        output = self.scaling("strong", "3", "--launcher", "smpi", "--ranks-per-node", "2",
                              "--latency-us", "3", *SPIRAL).stdout
        self.assertTrue(output.startswith("Simulated") and rows(output, "3 (simulated)"))
        run = self.folder / "out/scaling-strong/ranks-3/run-1"
        self.assertEqual((run / "hosts.txt").read_text().split(), ["node0", "node0", "node1"])
        cluster = ElementTree.parse(run / "platform.xml").find("cluster").attrib
        self.assertEqual((cluster["radical"], float(cluster["lat"][:-2])), ("0-1", 1.5))
        self.scaling("strong", "3", *SPIRAL, status=2)

    def test_bad_input_is_refused(self):
        for words, cause in [
                (["strong", "0"], "above zero"),
                (["strong", "1", "--submit"], "needs --launcher slurm"),
                (["strong", "1", "--", "ls"], "must start with"),
                (["strong", "1", *SPIRAL, "-output", "x"], "leave out -output"),
                (["weak", "1", "--", "idbf-transform"], "needs -n"),
                (["weak", "1", "--", "idbf-transform", "-n"], "-n needs a number"),
                (["strong", "1", "--launcher", "slurm", "--sbatch=--time=1\nid"], "line breaks"),
                (["gather", "1", "--output", "nowhere"], "no series"),
                (["strong", "1,2,4", *SPIRAL, "-misspelt"], "unknown option -misspelt")]:
            with self.subTest(cause):
                self.assertIn(cause, self.scaling(*words, status=2).stderr)
        self.assertEqual(len(self.calls("mpirun")), 1)
        self.assertIn("saw 1 ranks", self.scaling("strong", "2", status=2, ALIEN="1").stderr)


if __name__ == "__main__":
    unittest.main()
