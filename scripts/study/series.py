"""A scaling series: the command for each number of ranks, and where its runs are kept."""

import json
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Dict, List, Optional

from .runs import BadInput, Report, prepare_folder, read_report, write_json

PROGRAMS = ("idbf-scatter", "idbf-transform")
# In a weak series, these options are given for one rank and go as this power of the ranks.
GROWTH = {"-n": 1, "-frequency": 1, "-wavelength": -1}


@dataclass
class Cluster:
    """A simulated cluster."""

    ranks_per_node: int
    link_gbit: float
    latency_us: float

    def __str__(self) -> str:
        return (f"{self.ranks_per_node} ranks a node, {self.link_gbit:g} Gbit/s links, "
                f"{self.latency_us:g} µs latency")


@dataclass
class Series:
    """What all runs in one folder have in common. Ranks and repeats can be added later."""

    kind: str  # strong or weak
    command: List[str]  # the program and its options
    cluster: Optional[Cluster] = None

    def check(self) -> None:
        if Path(self.command[0]).name not in PROGRAMS:
            raise BadInput(f"the command after -- must start with {' or '.join(PROGRAMS)}")
        for option in ("-output", "-idbf_save", "-idbf_load"):
            if option in self.command:
                raise BadInput(f"leave out {option}: each run builds, and has a folder of its own")
        if self.kind == "weak" and not any(option in self.command for option in GROWTH):
            raise BadInput("a weak series needs -n, -wavelength or -frequency, given for one rank")
        self.options(1)

    def options(self, ranks: int) -> List[str]:
        words = self.command[1:]
        for i, option in enumerate(self.command[1:]):
            if self.kind == "weak" and option in GROWTH:
                try:
                    words[i + 1] = f"{float(words[i + 1]) * ranks ** GROWTH[option]:.15g}"
                except (IndexError, ValueError):
                    raise BadInput(f"{option} needs a number") from None
        return words

    def claim(self, folder: Path) -> None:
        """Starts the series in a folder, or checks that it is the one there."""
        prepare_folder(folder)
        if (folder / "series.json").exists() and any(finished(folder).values()):
            if load(folder) != self:
                raise BadInput(f"{folder} holds another series (see series.json): "
                               "choose another --output")
        else:
            write_json(folder / "series.json", asdict(self))


def load(folder: Path) -> Series:
    try:
        stored = json.loads((folder / "series.json").read_text(encoding="utf-8"))
        cluster = Cluster(**stored["cluster"]) if stored["cluster"] else None
        return Series(stored["kind"], [str(word) for word in stored["command"]], cluster)
    except OSError as failure:
        raise BadInput(f"no series in {folder}: {failure.strerror}") from None
    except (ValueError, KeyError, TypeError):
        raise BadInput(f"{folder / 'series.json'} is damaged") from None


def ranks_folder(folder: Path, ranks: int) -> Path:
    return folder / f"ranks-{ranks}"


def unfinished(folder: Path, ranks: int, repeats: int) -> List[Path]:
    """The folders of the runs that are still to do."""
    wanted = [ranks_folder(folder, ranks) / f"run-{i + 1}" for i in range(repeats)]
    return [run for run in wanted if read_report(run) is None]


def finished(folder: Path) -> Dict[int, List[Report]]:
    """The reports for each number of ranks that has a folder, in ascending order."""
    found = {}
    for entry in folder.iterdir():
        match = re.fullmatch(r"ranks-([1-9][0-9]*)", entry.name)
        if match:
            found[int(match[1])] = list(filter(None, map(read_report, sorted(entry.glob("run-*")))))
    return dict(sorted(found.items()))
