"""Starting the programs and reading their reports."""

import argparse
import json
import os
import platform
import signal
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any, Callable, Dict, List, Optional, Sequence

ROOT = Path(__file__).resolve().parents[2]
Report = Dict[str, Any]
MISSED = 3  # the exit status of a run whose results are written, but marked


class BadInput(Exception):
    """Ends a script with one message and status 2."""


class RunFailed(Exception):
    """A program left no results. `status` is its exit status, if it ended by itself."""

    def __init__(self, message: str, status: Optional[int] = None) -> None:
        super().__init__(message)
        self.status = status


def script(main: Callable[[], int]) -> None:
    """Runs `main`, and turns what can go wrong into one message and an exit status."""
    name = Path(sys.argv[0]).name
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(main())
    except (BadInput, OSError) as failure:
        print(f"{name}: {failure}", file=sys.stderr)
        sys.exit(2 if isinstance(failure, BadInput) else 1)
    except KeyboardInterrupt:
        print(f"{name}: interrupted", file=sys.stderr)
        sys.exit(130)


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def positive(text: str) -> float:
    """An option's value: a finite number above zero."""
    try:
        if 0 < float(text) < float("inf"):
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above zero")


def count(text: str) -> int:
    """An option's value: a whole number above zero, of which 1e6 is one."""
    value = positive(text)
    if value != int(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(value)


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as failure:
        raise BadInput(f"cannot make the folder {folder}: {failure.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise BadInput(f"cannot write in {folder}")


def write_text(path: Path, text: str) -> None:
    """Replaces the file whole, or not at all."""
    partial = path.with_name(path.name + ".partial")
    partial.write_text(text, encoding="utf-8", errors="surrogateescape")
    partial.replace(path)


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=1) + "\n")


def read_report(folder: Path) -> Optional[Report]:
    """The report of a finished run, or None."""
    try:
        report = json.loads((folder / "report.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return report if isinstance(report, dict) and "ranks" in report else None


def discard_report(folder: Path) -> None:
    if (folder / "report.json").exists():
        (folder / "report.json").unlink()


def medians(reports: Sequence[Report]) -> Report:
    """The median of each figure. A flag is set if any report sets it; texts are the first's."""
    merged: Report = {}
    for key in dict.fromkeys(key for report in reports for key in report):
        values = [report[key] for report in reports if report.get(key) is not None]
        if all(isinstance(value, bool) for value in values):
            merged[key] = any(values) if values else None
        elif all(isinstance(value, (int, float)) for value in values):
            merged[key] = statistics.median(values)
        else:
            merged[key] = values[0]
    return merged


def environment() -> Dict[str, str]:
    """The user's, with one thread a rank, and Open MPI allowed more ranks than cores."""
    defaults = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1",
                "OMPI_MCA_rmaps_base_oversubscribe": "1"}
    if os.geteuid() == 0:
        defaults.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")
    return {**defaults, **os.environ}


def stop(process: "subprocess.Popen[bytes]") -> None:
    """Ends a launcher and its ranks: it is asked first, so that it can clear up."""
    for request in (signal.SIGTERM, signal.SIGKILL):
        try:
            os.killpg(process.pid, request)
            process.wait(timeout=10)
        except (ProcessLookupError, subprocess.TimeoutExpired):
            pass


def cause(log: Path) -> str:
    """The line of a log that most likely says what went wrong."""
    lines = [line.strip() for line in log.read_text(encoding="utf-8", errors="replace").split("\n")]
    lines = [line for line in lines if line.strip("-")]
    telling = [line for line in lines if line.startswith(("idbf-", "error"))
               and not line.startswith("error ")]
    return (telling or lines[-1:] or ["no output"])[0][:300]


def run(command: Sequence[str], folder: Path, timeout: Optional[float] = None,
        settings: Optional[Dict[str, str]] = None, cwd: Optional[Path] = None) -> Report:
    """Runs a command that writes `folder`/report.json. Its output goes to log.txt beside that."""
    folder.mkdir(parents=True, exist_ok=True)
    discard_report(folder)
    log = folder / "log.txt"
    with log.open("wb") as output:
        try:
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output,
                                       stderr=output, env={**environment(), **(settings or {})},
                                       cwd=cwd, start_new_session=True)
        except OSError as failure:
            raise RunFailed(f"cannot start {command[0]}: {failure.strerror}") from None
        try:
            status = process.wait(timeout=timeout)
        except subprocess.TimeoutExpired:
            raise RunFailed(f"stopped after {timeout:g} s") from None
        finally:
            if process.returncode is None:
                stop(process)
    report = read_report(folder)
    if report is None or status not in (0, MISSED):
        discard_report(folder)
        raise RunFailed(f"status {status}: {cause(log)}", status)
    return report


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def hardware() -> str:
    """This machine, in one line."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    facts = {name.strip(): value.strip()
             for name, _, value in (line.partition(":") for line in lines)}
    processor = facts.get("model name") or platform.machine()
    if "cpu family" in facts:
        processor += f" (family {facts['cpu family']}, model {facts.get('model')})"
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return f"{processor}, {cores()} cores, {memory / 2**30:.0f} GiB"


def python_with_matplotlib() -> Optional[str]:
    """A Python that can plot: often the system's, and not the first on PATH."""
    pythons: List[str] = [sys.executable]
    pythons += [os.path.join(folder, "python3") for folder in [*os.get_exec_path(), "/usr/bin"]]
    for python in pythons:
        if os.access(python, os.X_OK) and subprocess.run(
                [python, "-c", "import matplotlib"], capture_output=True).returncode == 0:
            return python
    return None
