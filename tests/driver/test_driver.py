"""The code that the programs share, through the program in sample.c.

usage: test_driver.py PROGRAM MPIEXEC [unittest arguments]
"""
import json
import math
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

PROGRAM, MPIEXEC = sys.argv[1:3]


class Run(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.out = self.folder / "out"

    def run_sample(self, *arguments, ranks=0, status=0, wrapper=(), **environment):
        launcher = [MPIEXEC, "-n", str(ranks)] if ranks else []
        done = subprocess.run([*launcher, *wrapper, PROGRAM, *arguments], cwd=self.folder,
                              env={**os.environ, **environment}, capture_output=True,
                              errors="replace", timeout=120)
        self.assertEqual(done.returncode, status, (arguments, done.stderr))
        self.assertNotIn("PETSC ERROR", done.stderr)
        return done

    def assert_fails(self, arguments, text, status=2, **how):
        errors = self.run_sample(*arguments, status=status, **how).stderr.splitlines()
        if how.get("ranks"):  # mpiexec adds its own notice
            errors = [line for line in errors if line.startswith("sample:")]
        self.assertEqual(len(errors), 1, errors)
        self.assertIn(text, errors[0])

    def report(self):
        return json.loads((self.out / "report.json").read_text(encoding="utf-8"),
                          parse_constant=self.fail)

    def files(self):
        return {path.name: path.read_bytes() for path in self.out.iterdir()}


class Options(Run):
    def test_bad_options_are_refused_before_any_work(self):
        for line, text in [
                ("-color red", "did you mean -colour?"),
                ("-tol 1e-3", "did you mean -idbf_tol?"),
                ("-n=5", "not '='"),
                ("-ksp_gmres_restrat 5", "-ksp_gmres_restrat"),
                ("-n 5 6", "unexpected word '6'"),
                ("-n", "-n needs a value"),
                ("-n 1e12", "-n must be a whole number"),
                ("-n 2.5", "'2.5'"),
                ("-width nan", "-width"),
                ("-colour pink", "red, green or blue"),
                ("-range 1:2", "3 numbers"),
                ("-extra maybe", "-extra"),
                ("-idbf_tol 2", "-idbf_tol 2"),
                ("-idbf_memory_limit 2X", "-idbf_memory_limit"),
                ("-idbf_load missing", "missing"),
                ("-ksp_type gmrez", "gmrez"),
                ("-ksp_rtol -1", "-ksp_rtol"),
                ("-pc_type ilu", "-pc_*")]:
            with self.subTest(line):
                self.assert_fails(line.split(), text)
                self.assertFalse(self.out.exists())

    def test_one_message_from_many_ranks(self):
        self.assert_fails(["-colr", "red"], "-colr", ranks=3)
        self.assert_fails(["-options_file", "missing"], "missing", ranks=2)

    def test_options_files_are_checked_but_the_environment_is_not(self):
        (self.folder / "options").write_text("-width 3 # metres\n-ksp_type bcgs\n")
        self.run_sample("-options_file", "options", "-options_view", PETSC_OPTIONS="-foreign 1")
        self.assertEqual(self.report()["width"], 3)
        (self.folder / "options").write_text("-widht 3\n")
        self.assert_fails(["-options_file", "options"], "-widht")

    def test_options_that_petsc_reads_late_are_accepted(self):
        self.run_sample("-ksp_converged_reason", "-ksp_view", "-ksp_monitor_true_residual",
                        "-ksp_view_final_residual", "-ksp_converged_rate", "-memory_view",
                        "-ksp_gmres_modifiedgramschmidt", "-mat_view", "-options_left")

    def test_help_comes_first_and_does_no_work(self):
        text = self.run_sample("-help").stdout
        self.assertTrue(text.startswith("A sample.\n\n  sample -n 10\n"))
        self.assertLess(text.index("-colour NAME"), text.index("Petsc"))
        self.assertIn("-ksp_monitor_true_residual", text)
        short = self.run_sample("-h").stdout
        self.assertTrue(text.startswith(short))
        self.assertLessEqual(max(map(len, short.splitlines())), 100)
        self.assertFalse(self.out.exists())


class Results(Run):
    def test_report_and_table_do_not_depend_on_the_ranks(self):
        title = b'"\\\n\t\x1b caf\xc3\xa9 \xff\xed\xa0\x80'
        self.run_sample("-n", "6e4", "-title", title, "-colour", "BLUE", "-extra", ranks=3)
        report, files = self.report(), self.files()
        self.assertEqual(report["title"], '"\\\n\t\x1b caf\xe9 ' + 4 * "\ufffd")
        self.assertEqual(report["range"], [0, None, None])
        self.assertEqual([report[key] for key in ("colour", "ranks", "tol", "status", "files")],
                         ["blue", 3, 1e-5, "ok", ["table.csv", "extra.bin"]])
        for key in ("n", "build_seconds", "apply_seconds", "factor_bytes", "factor_bytes_max_rank",
                    "peak_rss_bytes_max_rank", "nnz", "entries_evaluated", "apply_messages",
                    "apply_bytes_sent", "build_imbalance", "apply_imbalance",
                    "build_subblocks_seconds"):
            self.assertGreater(report[key], 0, key)
        self.assertLessEqual(report["error"], 1e-5)
        self.assertEqual(files["extra.bin"], b"abc")
        header, *rows = files["table.csv"].decode().splitlines()
        self.assertEqual((header, len(rows)), ("index,value", 60000))
        for index, row in enumerate(rows):
            first, second = row.split(",")
            self.assertEqual(first, str(index))
            self.assertTrue(math.isclose(float(second), math.sin(index) * 10.0 ** (index % 61 - 40),
                                         rel_tol=1e-14), row)
        self.run_sample("-n", "60000")
        self.assertEqual(set(self.files()), {"table.csv", "report.json"})
        self.assertEqual(self.files()["table.csv"], files["table.csv"])

    def test_a_missed_tolerance_is_marked(self):
        done = self.run_sample(*"-n 300 -noise -idbf_sampling random -idbf_fixed_rank 1".split(),
                               ranks=2, status=3)
        report = self.report()
        self.assertEqual((report["status"], report["tolerance_met"]), ("missed_tolerance", False))
        self.assertEqual(done.stderr.count(report["warnings"][0]), 1)
        self.assertIn("NOT MET", done.stdout)

    def test_save_load_and_log(self):
        log = self.run_sample("-idbf_save", "out/operator", "-log_view").stdout
        self.assertIn("IDBFSubblocks", log)
        self.run_sample("-idbf_load", "out/operator", ranks=2)
        self.assertEqual((self.report()["loaded"], self.report()["entries_evaluated"]), (True, 0))
        self.assert_fails(["-idbf_load", "out/operator", "-n", "11"], "operator")

    def test_unusable_folders_are_refused(self):
        (self.folder / "file").touch()
        self.assert_fails(["-output", "file/deeper"], "Not a directory")
        self.assert_fails(["-idbf_save", "missing/operator"], "-idbf_save")

    def test_a_failed_run_leaves_earlier_results_whole(self):
        self.run_sample()
        before = self.files()
        limited = ["sh", "-c", 'ulimit -f 20000 && exec "$@"', "sh"]
        self.assert_fails(["-n", "1e6"], "table.csv", status=1, wrapper=limited)
        self.assertEqual(self.files(), before)
        self.assert_fails(["-n", "20", "-fail_on", "1"], "alone", status=1, ranks=2)
        self.assertEqual(self.files(), before)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1] + sys.argv[3:])
