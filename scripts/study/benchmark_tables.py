"""The tables of scripts/benchmark."""

from typing import Callable, List, Sequence, Tuple

from .benchmark_cases import PEER_SLACK, WORKS, Case
from .markdown import (Figure, code, megabytes, number, percent, quotient, seconds, small, table,
                       times, whole)
from .runs import Report

# A figure: its name, its key, the roles of idbf's case and of the peer's, and how it is shown.
COMPARED: List[Tuple[str, str, str, str, Callable[[Figure], str]]] = [
    ("build", "build_seconds", "idbf", "peer", seconds),
    ("product", "apply_seconds", "idbf", "peer", seconds),
    ("product, each of 16 vectors", "seconds_per_vector", "idbf", "peer", seconds),
    ("bytes per unknown", "bytes_per_unknown", "idbf", "peer", whole),
    ("build and solve", "solution_seconds", "solve", "peer", seconds),
    ("build, scalar entries", "build_seconds", "scalar", "peer scalar", seconds),
]


def select(cases: Sequence[Case], work: str, role: str) -> List[Case]:
    return [case for case in cases if (case.work, case.role) == (work, role) and case.reports]


def figures(cases: Sequence[Case], work: str, role: str) -> Report:
    return next((case.figures() for case in select(cases, work, role)), {})


def works(cases: Sequence[Case]) -> List[str]:
    return [work for work in WORKS if any(case.work == work for case in cases)]


def title(work: str) -> str:
    return f"{WORKS[work].title}, {small(WORKS[work].tolerance).replace('.0', '')}"


def comparison(cases: Sequence[Case]) -> str:
    """Each row has the peer's best run for that figure. A ratio needs accuracy on both sides."""
    rows = []
    for work in works(cases):
        label = title(work)
        for name, key, role, peer_role, show in COMPARED:
            ours = figures(cases, work, role)
            if key not in ours:
                continue
            rivals = [case.figures() for case in select(cases, work, peer_role) if case.accurate()]
            peer: Report = min((rival for rival in rivals if key in rival),
                               key=lambda rival: float(rival[key]), default={})
            accurate = select(cases, work, role)[0].accurate()
            ratio = times(quotient(peer.get(key), ours[key])) if accurate else "MISSED"
            rows.append([label, name, show(ours[key]), show(peer.get(key)), ratio,
                         small(ours["error"]), small(peer.get("error"))])
            label = ""
    return table(["work", "figure", "idbf", "ButterflyPACK", "ratio", "idbf's error",
                  "peer's error"], rows, left=2)


def efficiency(cases: Sequence[Case], bandwidth: Figure) -> str:
    columns = []
    for work in works(cases):
        ours, narrow, solve, narrow_solve = (
            figures(cases, work, role) for role in ("idbf", "avx2", "solve", "avx2 solve"))
        rate = quotient(ours.get("factor_bytes"), ours.get("apply_seconds"))

        def slowdown(key: str, slow: Report = narrow, fast: Report = ours) -> str:
            return times(quotient(slow.get(key), fast.get(key)))

        columns.append({
            "factors": megabytes(ours.get("factor_bytes")),
            "peak resident memory of the build": megabytes(ours.get("peak_rss_bytes_max_rank")),
            "entries evaluated per unknown":
                whole(quotient(ours.get("entries_evaluated"), ours.get("n"))),
            "the product streams its factors at": number(rate, " GB/s", 1e-9),
            "share of the read bandwidth": percent(quotient(rate, bandwidth)),
            "each of 16 vectors, over a single product":
                times(quotient(ours.get("seconds_per_vector"), ours.get("apply_seconds"))),
            "GMRES iterations": whole(solve.get("iterations")),
            "AVX2 over AVX-512: build": slowdown("build_seconds"),
            "AVX2 over AVX-512: product": slowdown("apply_seconds"),
            "AVX2 over AVX-512: 16 vectors": slowdown("apply_many_seconds"),
            "AVX2 over AVX-512: solve": slowdown("solve_seconds", narrow_solve, solve)})
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    measured = [row for row in rows if set(row[1:]) != {"-"}]
    return table(["idbf", *map(title, works(cases))], measured, left=1)


def peer_runs(cases: Sequence[Case]) -> str:
    rows = []
    for case in cases:
        if case.is_peer and case.reports:
            peer = case.figures()
            entries = "scalar" if "scalar" in case.role else "vectorised"
            rows.append([WORKS[case.work].title, entries, code(case.settings),
                         seconds(peer["build_seconds"]), seconds(peer["apply_seconds"]),
                         seconds(peer.get("solve_seconds")), whole(peer.get("iterations")),
                         megabytes(peer["factor_bytes"]), small(peer["error"])])
    return table(["ButterflyPACK's runs", "entries", "settings", "build", "product", "solve",
                  "iterations", "factors", "error"], rows, left=3)


def large_solve(cases: Sequence[Case]) -> str:
    large = figures(cases, "spiral", "large")
    if not large:
        return ""
    return (f"The spiral at N = {whole(large['n'])} on {whole(large['ranks'])} ranks: build "
            f"{seconds(large['build_seconds'])}, solve {seconds(large['solve_seconds'])} in "
            f"{whole(large['iterations'])} iterations, factors {megabytes(large['factor_bytes'])}, "
            f"peak memory {megabytes(large['peak_rss_bytes_max_rank'])} on the fullest rank, error "
            f"{small(large['error'])}.")


def notes(cases: Sequence[Case]) -> str:
    lines = []
    for case in cases:
        lines += [f"- FAILED: {code(case.name)}: {code(failure)}" for failure in case.failures]
        if case.work not in WORKS or not case.reports:
            continue
        if not case.accurate():
            lines.append(f"- Not counted, since its error is above {PEER_SLACK} tolerances: "
                         f"{code(case.name)}" if case.is_peer else
                         f"- MISSED its tolerance or did not converge: {code(case.name)}")
        merged = case.figures()
        waiting = quotient(merged["build_seconds"], merged.get("build_cpu_seconds"))
        if waiting and waiting > 1.15:
            lines.append(f"- Disturbed: {code(case.name)} took {times(waiting)} its processor time")
    return "\n".join(lines)


def render(cases: Sequence[Case], size: int, ranks: int, hardware: str) -> str:
    rates = {case.ranks: case.figures()["read_bytes_per_second"] for case in cases
             if case.work == "memory" and case.reports}
    bandwidths = ", ".join(f"{number(rate, ' GB/s', 1e-9)} on {count} rank{'s' * (count > 1)}"
                           for count, rate in sorted(rates.items()))
    codes = sorted({f"{report['code']} {report['version']}" for case in cases
                    for report in case.reports if "code" in report}, reverse=True)
    sets = [figures(cases, work, "idbf").get("instruction_set") for work in works(cases)]
    heading = (f"N = {size:,} on {ranks} rank{'s' * (ranks > 1)}; {' and '.join(codes)}.\n"
               f"{hardware}; instruction set {next(filter(None, sets), 'unknown')}.\n"
               f"Memory read bandwidth: {bandwidths or 'not measured'}.")
    parts = [heading, comparison(cases), efficiency(cases, rates.get(ranks)), peer_runs(cases),
             large_solve(cases), notes(cases)]
    return "\n\n".join(filter(None, parts)) + "\n"
