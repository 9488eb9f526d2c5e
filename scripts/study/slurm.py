"""Batch files for Slurm. Users' text is quoted wherever it stands."""

import os
import re
import shlex
import subprocess
from pathlib import Path
from typing import List, Optional, Sequence, Tuple

from .runs import BadInput, RunFailed, write_text


def layout(ranks: int, ranks_per_node: Optional[int]) -> List[str]:
    """Options of srun and sbatch that place the ranks, in blocks."""
    if not ranks_per_node:
        return [f"--ntasks={ranks}"]
    return [f"--ntasks={ranks}", f"--nodes={-(-ranks // ranks_per_node)}",
            f"--ntasks-per-node={min(ranks, ranks_per_node)}"]


def directive(option: str) -> str:
    """sbatch reads these lines by rules of its own, which have no way to hold a line break."""
    match = re.fullmatch(r"(--[a-z][a-z-]*)(?:=([^\"'\\]+))?", option)
    if not match or not option.isprintable():
        raise BadInput(f"--sbatch {option!r}: give one option as --name or --name=value, without "
                       "quotes, backslashes or line breaks")
    name, value = match.groups()
    plain = value is None or re.fullmatch(r"[\w:.,/@%+=-]+", value)
    return f"#SBATCH {option}" if plain else f'#SBATCH {name}="{value}"'


def quoted(*words: object) -> str:
    return " ".join(shlex.quote(str(word)) for word in words)


def batch_file(options: Sequence[str], modules: Sequence[str],
               runs: Sequence[Tuple[Path, Sequence[str]]]) -> str:
    """A job that does each run, given by its folder and command, unless it has its report."""
    lines = ["#!/bin/bash -l", *map(directive, options), "",
             f"cd {quoted(os.getcwd())} || exit 1",
             *(f"module load {quoted(module)} || exit 1" for module in modules),
             "export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1", "status=0"]
    for folder, command in runs:
        lines += [f"if [ ! -e {quoted(folder / 'report.json')} ]; then",
                  f"  mkdir -p {quoted(folder)} &&",
                  f"    {quoted(*command)} \\",
                  f"      >{quoted(folder / 'log.txt')} 2>&1 || status=$?",
                  "fi"]
    return "\n".join([*lines, 'exit "$status"', ""])


def queued(job_file: Path) -> Optional[str]:
    """The job that was last submitted from this file, if Slurm still has it waiting or running."""
    record = job_file.with_suffix(".id")
    job = record.read_text().strip() if record.exists() else ""
    if not job.isdigit():
        return None
    listing = subprocess.run(["squeue", "--noheader", "--format=%i", f"--jobs={job}"],
                             capture_output=True, text=True)
    return job if job in listing.stdout.split() else None


def submit(job_file: Path) -> str:
    answer = subprocess.run(["sbatch", "--parsable", job_file.name], cwd=job_file.parent,
                            capture_output=True, text=True)
    job = answer.stdout.strip().split(";")[0]
    if answer.returncode != 0 or not job.isdigit():
        raise RunFailed(f"sbatch refused {job_file}: {answer.stderr.strip()}")
    write_text(job_file.with_suffix(".id"), job + "\n")
    return job
