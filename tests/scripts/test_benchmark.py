"""scripts/benchmark, with stand-ins for the programs."""

import json
import unittest

from harness import ScriptTest, rows


class Benchmark(ScriptTest):
    def benchmark(self, *words, **more):
        return self.script("benchmark", "-n", "1000", "--repeats", "1", *words, **more).stdout

    def test_each_row_has_the_peers_best_accurate_run(self):
        tried = [f"--peer-settings=spiral:Nmin_leaf={leaf}" for leaf in (1, 2, 4, 1000)]
        output = self.benchmark("--only", "spiral", *tried, status=1)
        self.assertEqual(rows(output, "spiral EFIE, 1e-4")[0][1:5],
                         ["build", "2.00 s", "40.0 s", "20.0×"])
        figures = {row[1]: row[2:5] for row in rows(output, "")}
        self.assertEqual(figures["product"], ["10.0 ms", "100 ms", "10.0×"])
        self.assertEqual(figures["bytes per unknown"], ["1,000", "8,000", "8.00×"])
        self.assertEqual(figures["build and solve"], ["4.00 s", "42.0 s", "10.5×"])
        self.assertEqual(rows(output, "share of the read bandwidth")[0][1], "50%")
        self.assertEqual(rows(output, "AVX2 over AVX-512: build")[0][1], "1.50×")
        self.assertRegex(output, "Not counted.*Nmin_leaf=1`")
        self.assertRegex(output, "FAILED.*Nmin_leaf=2`.*the peer stopped")

    def test_without_the_peer(self):
        (self.programs / "idbf-benchmark-peer").unlink()
        output = self.benchmark("--only", "fio", "--repeats", "2")
        self.assertNotIn("ButterflyPACK", output)
        folder = self.folder / "out" / "benchmark"
        self.assertEqual((folder / "benchmark.md").read_text(), output)
        cases = json.loads((folder / "benchmark.json").read_text())["cases"]
        self.assertEqual({len(case["reports"]) for case in cases}, {2})

    def test_a_missed_tolerance_earns_no_ratio(self):
        output = self.benchmark("--only", "fio", status=3, MISS="1")
        self.assertEqual(rows(output, "FIO, 1e-6")[0][4], "MISSED")

    def test_nothing_works(self):
        self.assertIn("FAILED", self.benchmark("--only", "fio", "--no-peer", status=1, CRASH="1"))


if __name__ == "__main__":
    unittest.main()
