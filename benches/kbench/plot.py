"""Draws a grid of log-log plots as a small SVG, with each curve named at its end."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from math import log10
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Dark enough to serve as text on white. The background is opaque, so dark pages show the same.
COLOURS = (
    *("#1f6fb4", "#d95f02", "#1b8a3a", "#d62728", "#7b4fb3", "#8c564b", "#d6409f"),
    *("#8a8500", "#00929f", "#14286e", "#8b0a3c", "#4d6b5c", "#b07800"),
)
REFERENCE_COLOUR = "#777777"
# As a share of a panel's height.
LABEL_GAP = 0.058


@dataclass(frozen=True)
class Panel:
    """One plot. A curve may lack points, or have none."""

    title: str
    axis: str
    ticks: Sequence[int]
    curves: Mapping[str, Mapping[int, float]]


@dataclass(frozen=True)
class Bar:
    """A ratio to a peer, and its goal if it has one."""

    label: str
    value: float
    goal: float | None


def draw_bars(bars: Sequence[Bar], path: Path) -> None:
    """Write horizontal bars to `path`, on a log scale. They start at 1, the peer's speed."""
    marks = [1, *(bar.value for bar in bars), *(bar.goal for bar in bars if bar.goal)]
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "kbench", "font.size": 9}):
        size = (10, 1 + 0.27 * len(bars))
        figure = Figure(figsize=size, layout="constrained", facecolor="white")
        axes = figure.subplots()
        for row, bar in enumerate(bars):
            missed = bar.goal is not None and bar.value < bar.goal
            colour = REFERENCE_COLOUR if bar.goal is None else COLOURS[missed]
            axes.barh(row, bar.value - 1, left=1, height=0.6, color=colour)
            if bar.goal is not None:
                axes.vlines(bar.goal, row - 0.42, row + 0.42, color="black", linewidth=2)
            end = max(1, bar.value, bar.goal or 1) * 1.06
            axes.text(end, row, f"{bar.value:.3g}", verticalalignment="center")
        axes.axvline(1, color="black", linewidth=0.6)
        axes.set(xscale="log", xlim=(min(marks) / 1.5, max(marks) * 1.6), axisbelow=True)
        axes.set_ylim(len(bars) - 0.4, -0.6)
        axes.set_yticks(range(len(bars)), [bar.label for bar in bars])
        axes.set_xlabel("Times as fast. Black marks are goals; orange bars miss theirs.")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.grid(axis="x", color="#e6e6e6")
        axes.spines[["top", "right"]].set_visible(False)
        figure.savefig(path, metadata={"Date": None})
    path.write_text(_compact(path.read_text()))


def draw(grid: Sequence[Sequence[Panel]], unit: str, reference: str, path: Path) -> None:
    """Write the panels to `path`. A row shares its scale, and `reference` is a wide grey band."""
    panels = [panel for row in grid for panel in row]
    names = dict.fromkeys(name for panel in panels for name in panel.curves if name != reference)
    colours = {reference: REFERENCE_COLOUR, **dict(zip(names, cycle(COLOURS)))}
    # Text stays text and ids stay the same, which keeps the file and its diffs small.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "kbench", "font.size": 9}):
        figure = Figure(figsize=(10, 3.4 * len(grid)), layout="constrained", facecolor="white")
        all_axes = figure.subplots(len(grid), len(grid[0]), squeeze=False)
        for row, row_axes in zip(grid, all_axes, strict=True):
            values = [y for panel in row for curve in panel.curves.values() for y in curve.values()]
            for panel, axes in zip(row, row_axes, strict=True):
                axes.set(xscale="log", yscale="log", ylim=(min(values) / 1.5, max(values) * 1.5))
                _draw_panel(axes, panel, colours, reference)
            row_axes[0].set_ylabel(unit)
        figure.savefig(path, metadata={"Date": None})
    path.write_text(_compact(path.read_text()))


def _compact(svg: str) -> str:
    """Drop indentation, the long list of fonts, and digits that no screen can show."""
    svg = re.sub(r"font-family: [^;\"]*", "font-family: sans-serif", svg)
    svg = re.sub(r"(\.\d\d)\d+", r"\1", svg)
    return re.sub(r" *\n *", "\n", svg)


def _draw_panel(axes: Axes, panel: Panel, colours: Mapping[str, str], reference: str) -> None:
    axes.set_title(panel.title, loc="left", fontweight="bold")
    axes.set_xlabel(panel.axis)
    axes.set_xlim(panel.ticks[0], panel.ticks[-1])
    axes.set_xticks(panel.ticks, [str(tick) for tick in panel.ticks])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.grid(color="#e6e6e6")
    axes.spines[["top", "right"]].set_visible(False)

    ends = {name: max(curve.items()) for name, curve in panel.curves.items() if curve}
    names = sorted(ends, key=lambda name: ends[name][1])
    low, high = axes.get_ylim()
    heights = _spread([log10(ends[name][1] / low) / log10(high / low) for name in names])
    for name, height in zip(names, heights, strict=True):
        xs, ys = list(panel.curves[name]), list(panel.curves[name].values())
        if name == reference:
            axes.plot(xs, ys, color=colours[name], linewidth=6, alpha=0.35, zorder=1.9)
        else:
            axes.plot(xs, ys, color=colours[name], linewidth=1.3, marker=".", clip_on=False)
        leader = {"arrowstyle": "-", "color": colours[name], "linewidth": 0.6, "linestyle": ":"}
        axes.annotate(
            name,
            ends[name],
            (1.09, height),
            textcoords="axes fraction",
            color=colours[name],
            verticalalignment="center",
            arrowprops={**leader, "relpos": (0, 0.5), "patchA": None},
            annotation_clip=False,
        )


def _spread(heights: Sequence[float]) -> list[float]:
    """Move ascending heights between 0 and 1 apart, so that labels at them do not overlap."""
    gap = min(LABEL_GAP, 1 / max(len(heights), 1))
    spread = list(heights)
    for index in range(1, len(spread)):
        spread[index] = max(spread[index], spread[index - 1] + gap)
    return [min(height, 1 - gap * (len(spread) - 1 - index)) for index, height in enumerate(spread)]
