"""Stands in for the launchers, Slurm's commands and the programs, by the name that it is given.

Each call is appended to $CALLS. The programs report times from closed formulas, so that the tests
know what the tables must say.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

name, words = sys.argv[1], sys.argv[2:]
with open(os.environ["CALLS"], "a") as calls:
    calls.write(json.dumps([name, *words]) + "\n")


def value(option, default=None):
    return words[words.index(option) + 1] if option in words else default


def launch():
    start = next(i for i, word in enumerate(words) if "/idbf-" in word)
    given = [word.split("=")[1] for word in words[:start] if word.startswith("--ntasks=")]
    ranks = "1" if "ALIEN" in os.environ else given[0] if given else words[1]
    os.execve(words[start], words[start:], {**os.environ, "RANKS": ranks})


def peer_figures():
    """Small leaves build fastest and large ones apply fastest. Leaves of 1 win both, wrongly."""
    leaf = int(dict(pair.split("=") for pair in value("-settings").split(","))["Nmin_leaf"])
    if leaf == 2:
        sys.exit("error: the peer stopped")
    return {"code": "ButterflyPACK", "build_seconds": 10.0 * leaf, "factor_bytes": 8e6,
            "apply_seconds": 1e-6 if leaf == 1 else 100 / leaf,
            "error": 0.1 if leaf == 1 else 2 * float(value("-idbf_tol"))}


def program():
    ranks, n = int(os.environ.get("RANKS", 1)), float(value("-n", 1000))
    if "-misspelt" in words:
        print("idbf-scatter: unknown option -misspelt", file=sys.stderr)
        sys.exit(2)
    if str(ranks) == os.environ.get("CRASH"):
        sys.exit("out of luck")
    if str(ranks) == os.environ.get("HANG"):
        Path(os.environ["CALLS"]).with_name("pid").write_text(str(os.getpid()))
        time.sleep(60)
    slow = 1.5 if os.environ.get("IDBF_ISA") == "avx2" else 1
    report = {"ranks": ranks, "n": n, "tol": float(value("-idbf_tol", 1e-4)), "code": "idbf",
              "version": "0", "instruction_set": "avx512", "oversubscribed": ranks > 4,
              "simulated": name == "idbf-simulated", "read_bytes_per_second": 2e8 * ranks,
              "error": 0.5 if "MISS" in os.environ else 1e-7, "factor_bytes": 1000 * n,
              "build_seconds": slow * (n / 1000 / ranks + 1), "apply_seconds": n * 1e-5 / ranks,
              "build_subblocks_seconds": n / 1000 / ranks, "build_trees_seconds": 1}
    if name == "idbf-scatter" or "-ksp_rtol" in words:
        report.update(solve_seconds=2.0, iterations=20, converged=True, residual=1e-5)
    if name == "idbf-benchmark-peer":
        report.update(peer_figures())
    (Path(value("-output")) / "report.json").write_text(json.dumps(report))
    if "CRASH_LATE" in os.environ:
        sys.exit("crashed on the way out")
    sys.exit(3 if report["error"] > report["tol"] else 0)


if name in ("mpirun", "srun", "smpirun"):
    launch()
elif name == "sbatch":
    if "HOLD" not in os.environ:
        subprocess.run(["bash", words[-1]])
    print("4711;cluster")
elif name == "squeue":
    print("4711" if "HOLD" in os.environ else "")
elif name != "module":
    program()
