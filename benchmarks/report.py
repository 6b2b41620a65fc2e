"""Prints figures as Markdown tables, and draws plots."""

import os
import platform
import statistics
from collections.abc import Mapping, Sequence
from pathlib import Path


def number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"


def spread(values: Sequence[float], unit: str = "") -> str:
    """The median, with the lowest and highest."""
    median = number(statistics.median(values)) + unit
    return f"{median} ({number(min(values))} to {number(max(values))})" if len(values) > 1 else median


def ratios(ours: Sequence[float], theirs: Sequence[float]) -> list[float]:
    return [one / other for one, other in zip(ours, theirs, strict=True)]


def table(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def memory_megabytes(kind: str = "VmHWM", process: int | str = "self") -> float:
    """A process's peak memory, or with VmRSS its present. NaN outside Linux."""
    status = Path(f"/proc/{process}/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith(kind)), float("nan"))


def machine() -> str:
    return f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"


Lines = Mapping[str, tuple[Sequence[float], Sequence[float]]]


def plot(path: Path, panels: Sequence[tuple[str, str, str, Lines]], columns: int) -> None:
    """Each panel is a title, two axis names and its lines, on logarithmic axes."""
    from matplotlib.figure import Figure

    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(4.6 * columns, 3.5 * rows), layout="constrained")
    for axes, (title, x_name, y_name, lines) in zip(
        figure.subplots(rows, columns, squeeze=False).flat, panels, strict=True
    ):
        for (name, (xs, ys)), marker in zip(lines.items(), "os^Dv", strict=False):
            axes.loglog(xs, ys, marker=marker, label=name)
        axes.set(title=title, xlabel=x_name, ylabel=y_name)
        axes.set_xticks(xs, [number(x) for x in xs])
        axes.set_xticks([], minor=True)
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)
    print(f"\nPlot: {path}")
