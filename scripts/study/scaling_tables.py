"""The results of a scaling series, and its tables."""

from dataclasses import asdict
from pathlib import Path
from typing import Any, Dict, List

from .markdown import code, megabytes, number, percent, quotient, seconds, small, table, whole
from .runs import Report, medians
from .series import Series, finished
from .slurm import quoted

# Phases by the stem of their keys in a report. The second set divides the build.
PHASES = {"build": "build", "apply": "product", "solve": "solve", "solution": "build and solve"}
BUILD_PHASES = {"build_trees": "trees", "build_plan": "plan", "build_outer": "outer levels",
                "build_subblocks": "subblocks", "build_check": "check"}
# A simulation also gives the times with the stalls of its host left in.
RAW_PHASES = {"build_raw": "build with the host's stalls",
              "apply_raw": "product with the host's stalls"}


def marks(reports: List[Report]) -> List[str]:
    def missed(report: Report) -> bool:
        return "tol" in report and not (report.get("error") is not None
                                        and report["error"] <= report["tol"])

    found = {"simulated": any(report.get("simulated") for report in reports),
             "oversubscribed": any(report.get("oversubscribed") for report in reports),
             "missed tolerance": any(map(missed, reports)),
             "not converged": any(report.get("converged") is False for report in reports)}
    return [mark for mark, present in found.items() if present]


def with_solution(report: Report) -> Report:
    if report.get("solve_seconds") is None or report.get("build_seconds") is None:
        return report
    return {**report, "solution_seconds": report["build_seconds"] + report["solve_seconds"]}


def compare(point: Report, base: Report, kind: str) -> None:
    """Adds speed-up and efficiency against the fewest ranks. A weak speed-up is the scaled one."""
    more_ranks = point["ranks"] / base["ranks"]
    more_bytes = quotient(point.get("factor_bytes"), base.get("factor_bytes"))
    for phase in [*PHASES, *BUILD_PHASES, *RAW_PHASES]:
        faster = quotient(base.get(f"{phase}_seconds"), point.get(f"{phase}_seconds"))
        if not faster:
            continue
        efficiency = faster if kind == "weak" else faster / more_ranks
        point[f"{phase}_efficiency"] = efficiency
        point[f"{phase}_speedup"] = efficiency * more_ranks
        if kind == "weak" and more_bytes:
            point[f"{phase}_efficiency_per_byte"] = faster * more_bytes / more_ranks


def gather(series: Series, folder: Path) -> Dict[str, Any]:
    """The medians for each number of ranks that has a finished run. A report with another number
    comes from a launcher of another MPI, which starts each rank as a program of its own."""
    points, missing = [], []
    for ranks, found in finished(folder).items():
        reports = [with_solution(report) for report in found if report["ranks"] == ranks]
        if reports:
            points.append({**medians(reports), "ranks": ranks, "runs": len(reports),
                           "marks": marks(reports)})
        else:
            missing.append(ranks)
    for point in points:
        compare(point, points[0], series.kind)
    return {**asdict(series), "title": title(series), "points": points, "missing": missing}


def title(series: Series) -> str:
    if series.cluster:
        return f"Simulated {series.kind} scaling ({series.cluster})"
    return f"{series.kind.capitalize()} scaling"


def label(point: Report) -> str:
    return whole(point["ranks"]) + "".join(f" ({mark})" for mark in point["marks"])


def speed_table(points: List[Report], kind: str, phases: List[str]) -> str:
    middle = ["speed-up", "efficiency"] if kind == "strong" else ["efficiency", "per byte"]
    names = {**PHASES, **RAW_PHASES}
    header = ["ranks", "N", *(name for phase in phases for name in [names[phase], *middle])]
    rows = []
    for point in points:
        row = [label(point), whole(point.get("n"))]
        for phase in phases:
            efficiency = percent(point.get(f"{phase}_efficiency"))
            row.append(seconds(point.get(f"{phase}_seconds")))
            row += ([number(point.get(f"{phase}_speedup")), efficiency] if kind == "strong" else
                    [efficiency, percent(point.get(f"{phase}_efficiency_per_byte"))])
        rows.append([*row, whole(point.get("iterations")) if "solve" in phases else ""])
    return table([*header, "iterations"], rows, left=1)


def phase_table(points: List[Report]) -> str:
    rows = [[label(point), *(seconds(point.get(f"{phase}_seconds")) for phase in BUILD_PHASES)]
            for point in points]
    return table(["ranks", *BUILD_PHASES.values()], rows, left=1)


def traffic_table(points: List[Report]) -> str:
    header = ["ranks", *(name for phase in ("build", "product") for name in
                         (f"{phase}: messages", "sent", "waiting", "imbalance"))]
    return table(header, [[label(point), *(cell for phase in ("build", "apply") for cell in (
        whole(point.get(f"{phase}_messages")), megabytes(point.get(f"{phase}_bytes_sent")),
        seconds(point.get(f"{phase}_wait_seconds")), number(point.get(f"{phase}_imbalance"))))]
        for point in points], left=1)


def memory_table(points: List[Report]) -> str:
    rows = []
    for point in points:
        total = point.get("factor_bytes")
        rows.append([label(point), megabytes(total), whole(quotient(total, point.get("n"))),
                     number(quotient(point.get("factor_bytes_max_rank"),
                                     quotient(total, point["ranks"]))),
                     megabytes(point.get("peak_rss_bytes_max_rank")), small(point.get("error")),
                     whole(point["runs"])])
    return table(["ranks", "factors", "bytes per unknown", "fullest rank over mean",
                  "peak memory of a rank", "error", "runs"], rows, left=1)


def render(results: Dict[str, Any]) -> str:
    points, kind = results["points"], results["kind"]
    command = code(quoted(Path(results["command"][0]).name, *results["command"][1:]))
    parts = [f"{results['title']}: {command}" + (", for each rank." if kind == "weak" else ".")]
    if points:
        parts.append(speed_table(points, kind, ["build", "apply"]))
        if any("apply_raw_seconds" in point for point in points):
            parts.append(speed_table(points, kind, list(RAW_PHASES)))
        if any("solution_seconds" in point for point in points):
            parts.append(speed_table(points, kind, ["solve", "solution"]))
        parts += [phase_table(points), traffic_table(points), memory_table(points)]
    if any("oversubscribed" in point["marks"] for point in points):
        parts.append("Oversubscribed runs had more ranks than cores: their times say nothing about "
                     "scaling.")
    if results["missing"]:
        parts.append(f"No finished run yet on {', '.join(map(whole, results['missing']))} ranks.")
    return "\n\n".join(parts) + "\n"
