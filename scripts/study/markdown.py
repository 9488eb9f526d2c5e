"""Figures and tables as Markdown that also reads well in a terminal. None is shown as a dash."""

import math
from typing import Optional, Sequence

Figure = Optional[float]


def quotient(top: Figure, bottom: Figure) -> Figure:
    return top / bottom if top is not None and bottom else None


def number(value: Figure, unit: str = "", scale: float = 1) -> str:
    """Three significant digits, or all digits before the point."""
    if value is None:
        return "-"
    value *= scale
    decimals = max(0, 2 - math.floor(math.log10(abs(float(f"{value:.3g}"))))) if value else 0
    return f"{value:,.{decimals}f}{unit}"


def whole(value: Figure) -> str:
    return "-" if value is None else f"{value:,.0f}"


def seconds(value: Figure) -> str:
    if value and value < 1e-3:
        return number(value, " µs", 1e6)
    return number(value, " ms", 1e3) if value and value < 1 else number(value, " s")


def megabytes(value: Figure) -> str:
    return number(value, " kB", 1e-3) if value and value < 1e6 else number(value, " MB", 1e-6)


def times(value: Figure) -> str:
    return number(value, "×")


def percent(value: Figure) -> str:
    return "-" if value is None else f"{100 * value:.0f}%"


def small(value: Figure) -> str:
    return "-" if value is None else f"{value:.1e}".replace("e-0", "e-")


def code(text: str) -> str:
    """Any text, users' included, as one line of inline code."""
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    fence = "`"
    while fence in text:
        fence += "`"
    return f"{fence} {text} {fence}" if len(fence) > 1 else f"`{text}`"


def table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 0) -> str:
    """The first `left` columns are text, and the rest figures. Columns of dashes are left out."""
    kept = [i for i in range(len(header)) if any(row[i] not in ("-", "") for row in rows)]
    widths = {i: max(3, *(len(row[i]) for row in [header, *rows])) for i in kept}
    rule = [("-" if i < left else ":").rjust(widths.get(i, 0), "-") for i in range(len(header))]

    def line(cells: Sequence[str]) -> str:
        padded = (cells[i].ljust(widths[i]) if i < left else cells[i].rjust(widths[i])
                  for i in kept)
        return f"| {' | '.join(padded)} |"

    return "\n".join(line(cells) for cells in [header, rule, *rows]) if kept else ""
