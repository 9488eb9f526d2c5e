"""Draws scaling.png from results.json, in the folder given. Needs Matplotlib."""

import json
import sys
import textwrap
from pathlib import Path
from typing import Any, Dict, List

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator, PercentFormatter

from .runs import Report
from .scaling_tables import BUILD_PHASES, PHASES

MARKERS = "osD^v"


def curves(axes: Any, points: List[Report], phases: Dict[str, str], figure: str) -> None:
    """One curve for each phase. Oversubscribed runs are hollow, and off the line."""
    for index, (phase, name) in enumerate(phases.items()):
        key = f"{phase}_{figure}"
        style = {"color": f"C{index}", "marker": MARKERS[index], "markersize": 5}
        for crowded in (False, True):
            shown = [point for point in points
                     if point.get(key) and ("oversubscribed" in point["marks"]) == crowded]
            more = {"linestyle": "", "markerfacecolor": "none"} if crowded else {}
            if shown:
                named = name in axes.get_legend_handles_labels()[1]
                axes.plot([point["ranks"] for point in shown], [point[key] for point in shown],
                          label=None if named else name, **style, **more)


def panel(axes: Any, points: List[Report], phases: Dict[str, str], figure: str, title: str) -> None:
    ranks = [point["ranks"] for point in points]
    curves(axes, points, phases, figure)
    ideal = {"color": "0.5", "linestyle": "--", "linewidth": 1, "label": "ideal", "zorder": 0}
    if figure == "efficiency":
        axes.axhline(1, **ideal)
        axes.set_ylim(0, max(1.1, axes.get_ylim()[1]))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    else:
        if figure == "speedup":
            axes.plot(ranks, [count / ranks[0] for count in ranks], **ideal)
        axes.set_yscale("log", base=2 if figure == "speedup" else 10)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        low, high = axes.get_ylim()
        axes.yaxis.set_minor_formatter(
            FuncFormatter(lambda value, _: f"{value:g}" if high < 10 * low else ""))
    axes.set_xscale("log")
    axes.set_xticks(ranks)
    axes.set_xticklabels(map(str, ranks), rotation=45 if len(ranks) > 8 else 0)
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set(xlabel="ranks", title=title)
    axes.grid(alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small")


def draw(results: Dict[str, Any], path: Path) -> None:
    points = results["points"]
    figure = Figure(figsize=(13, 8), constrained_layout=True)
    speedup = "scaled speed-up" if results["kind"] == "weak" else "speed-up"
    for row, phases, prefix in zip(figure.subplots(2, 3), (PHASES, BUILD_PHASES),
                                   ("", "phases of the build: ")):
        for axes, (key, title) in zip(row, [("seconds", "seconds"), ("speedup", speedup),
                                            ("efficiency", "efficiency")]):
            panel(axes, points, phases, key, prefix + title)
    command = textwrap.shorten(" ".join([Path(results["command"][0]).name,
                                         *results["command"][1:]]), 110)
    command = "".join(letter if letter.isprintable() else "?" for letter in command)
    lines = [results["title"],
             command.replace("$", r"\$") + (", for each rank" if results["kind"] == "weak" else "")]
    if any("oversubscribed" in point["marks"] for point in points):
        lines.append("Hollow marks are oversubscribed runs, with more ranks than cores")
    figure.suptitle("\n".join(lines))
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    draw(json.loads((folder / "results.json").read_text(encoding="utf-8")), folder / "scaling.png")
