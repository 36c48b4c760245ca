"""Writes results as Markdown."""

import platform
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

GOAL_SHARE_WITHOUT_AVX512 = 0.6


@dataclass(frozen=True)
class Ratio:
    """kmismatch against one peer on one job. Rates are in symbols a second."""

    job: str
    algorithms: frozenset[str]
    simd_levels: frozenset[str]
    rate: float
    peer: str
    peer_rate: float
    avx512_goal: float | None

    @property
    def value(self) -> float:
        """How many times as fast kmismatch is."""
        return self.rate / self.peer_rate

    @property
    def goal(self) -> float | None:
        """The least value that will do at the SIMD level that ran, if any is set."""
        if self.avx512_goal is None:
            return None
        share = 1 if "avx512" in self.simd_levels else GOAL_SHARE_WITHOUT_AVX512
        return self.avx512_goal * share


def verdict(met: bool) -> str:
    """Return the cell that says whether a goal is met."""
    return "yes" if met else "**no**"


def ratio_table(ratios: Iterable[Ratio]) -> str:
    """Return a table with a row for each ratio."""
    header = [
        "Job",
        "Algorithm",
        "SIMD",
        "kmismatch",
        "Peer",
        "Peer's rate",
        "Ratio",
        "Goal",
        "Met",
    ]
    rows = [
        [
            ratio.job,
            ", ".join(sorted(ratio.algorithms)),
            ", ".join(sorted(ratio.simd_levels)),
            f"{ratio.rate / 1e9:#.3g}",
            ratio.peer,
            f"{ratio.peer_rate / 1e9:#.3g}",
            f"{ratio.value:.2f}",
            "" if ratio.goal is None else f"{ratio.goal:g}",
            "" if ratio.goal is None else verdict(ratio.value >= ratio.goal),
        ]
        for ratio in ratios
    ]
    return f"Rates are in 10⁹ symbols a second.\n\n{table(header, rows)}"


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Return a Markdown table whose columns also line up in a terminal."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * width for width in widths]
    lines = (" | ".join(map(str.ljust, row, widths)) for row in [header, rule, *rows])
    return "\n".join(f"| {line} |" for line in lines)


def cpu_name() -> str:
    """Return the processor's model, or its architecture where Linux names no model."""
    for line in Path("/proc/cpuinfo").read_text().splitlines():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.machine()
