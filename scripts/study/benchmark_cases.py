"""What scripts/benchmark runs."""

from dataclasses import dataclass, field
from typing import Dict, List, NamedTuple, Tuple

from .runs import Report, medians

# The peer's tolerance bounds each step and not the product, so a run of the peer counts if its
# error is within this many tolerances. idbf's must be within one.
PEER_SLACK = 5
SOLVE_TOLERANCE = "1e-5"


class Work(NamedTuple):
    title: str
    options: Tuple[str, ...]
    tolerance: float
    peer: Tuple[str, ...]  # the peer's best settings; the first give its fastest build
    solves: bool = False


def peer_settings(leaf: int, samples: float, *more: str) -> str:
    return ",".join([f"Nmin_leaf={leaf}", f"sample_para={samples}",
                     f"sample_para_outer={samples}", *more])


# Small leaves build fastest, and larger ones apply fastest.
TRANSFORM_PEER = (peer_settings(8, 1.1, "tol_comp=5e-7"), peer_settings(16, 1.6))
WORKS = {
    "fio": Work("FIO", ("-kernel", "fio"), 1e-6, TRANSFORM_PEER),
    "nufft": Work("NUFFT", ("-kernel", "nufft"), 1e-6, TRANSFORM_PEER),
    "spiral": Work("spiral EFIE", ("-shape", "spiral"), 1e-4,
                   (peer_settings(32, 1.5, "knn=6", "tol_comp=2e-4"), peer_settings(64, 1.7),
                    peer_settings(128, 2, "knn=20", "tol_comp=2e-4")), solves=True),
}


@dataclass
class Case:
    """One command, and what came of each time it ran."""

    work: str
    role: str
    command: List[str]
    repeats: int = 1
    ranks: int = 1
    environment: Dict[str, str] = field(default_factory=dict)
    settings: str = ""  # the peer's
    reports: List[Report] = field(default_factory=list)
    failures: List[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"{self.work}, {self.role}" + (f", {self.settings}" if self.settings else "")

    @property
    def is_peer(self) -> bool:
        return self.role.startswith("peer")

    def figures(self) -> Report:
        return medians([{**report, **derived(report)} for report in self.reports])

    def accurate(self) -> bool:
        """Whether it ran, and always with an error and a solution that count."""
        bound = WORKS[self.work].tolerance * (PEER_SLACK if self.is_peer else 1)
        errors = [report[key] for report in self.reports
                  for key in ("error", "apply_many_error") if key in report]
        return (bool(errors) and all(error is not None and error <= bound for error in errors)
                and all(report.get("converged", True) for report in self.reports))


def derived(report: Report) -> Report:
    figures = {}
    if "factor_bytes" in report:
        figures["bytes_per_unknown"] = report["factor_bytes"] / report["n"]
    if "apply_many_seconds" in report:
        figures["seconds_per_vector"] = report["apply_many_seconds"] / report["vectors"]
    residual = report.get("residual")
    if residual is not None and residual <= 2 * PEER_SLACK * report["tol"]:
        figures["solution_seconds"] = report["build_seconds"] + report["solve_seconds"]
    return figures
