"""Time against m and against k for every algorithm, on real text. Redraws the manual's plot."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median

from kbench import check, data, plot, product, report
from kbench.errors import BenchmarkError, StatusError
from kbench.paths import ROOT
from kbench.server import Server

PLOT = ROOT / "docs" / "algorithms.svg"
# Past the dictionary's preface.
START = 1_000_000
N = 100_000
TIMEOUT_MS = 200
RUNS = 3
LENGTHS = (8, 32, 128, 512, 2048, 8192)
KS = (1, 4, 16, 64, 256)


@dataclass(frozen=True)
class Sweep:
    """Jobs that differ in `axis`, which is `m` or `k`, while the other stays at `fixed`."""

    axis: str
    values: Sequence[int]
    fixed: int
    algorithms: Sequence[str]

    def __str__(self) -> str:
        """Name what stays fixed."""
        return f"{'k' if self.axis == 'm' else 'm'} = {self.fixed}"

    def job(self, value: int) -> tuple[int, int]:
        """Return m and k."""
        return (value, self.fixed) if self.axis == "m" else (self.fixed, value)


def run() -> str:
    """Sweep m for the exact algorithms, and m and k for those that allow mismatches."""
    with product.serve() as kmismatch:
        listed = product.algorithms(kmismatch)
        exact = ["auto", *(each.name for each in listed if not each.mismatches)]
        inexact = ["auto", *(each.name for each in listed if each.mismatches)]
        sweeps = [
            Sweep("m", LENGTHS, 3, inexact),
            Sweep("k", KS, 1024, inexact),
            Sweep("m", LENGTHS, 0, exact),
        ]
        needs_dna = not all(each.any_alphabet for each in listed)
        dna = {"alphabet": "dna", "strand": "forward"} if needs_dna else {}
        texts = [(_excerpt(data.english()), {}), (_excerpt(data.bacteria()), dna)]
        grid = [
            [_measure(kmismatch, sweep, text, fields) for text, fields in texts] for sweep in sweeps
        ]
    plot.draw(grid, "nanoseconds a symbol", reference="auto", path=PLOT)
    introduction = (
        f"Nanoseconds a symbol, on {N:,} symbols. A dash is a job that was refused, "
        f"or took over {TIMEOUT_MS:,} ms. The plot is in {PLOT.relative_to(ROOT)}."
    )
    return "\n\n".join([introduction, *(_table(panel) for row in grid for panel in row)])


def _excerpt(text: data.Text) -> data.Text:
    return replace(text, symbols=text.symbols[START : START + N])


def _measure(
    kmismatch: Server, sweep: Sweep, text: data.Text, fields: Mapping[str, str]
) -> plot.Panel:
    title = f"{text.name.capitalize()}, {sweep}"
    print(f"measuring {title}", file=sys.stderr)
    curves: dict[str, dict[int, float]] = {name: {} for name in sweep.algorithms}
    for value in sweep.values:
        m, k = sweep.job(value)
        [pattern] = text.draw_patterns(m, 1)
        request = {**fields, "text": text.symbols, "pattern": pattern, "k": k}
        [oracle] = product.search(kmismatch, {**request, "algorithm": "naive"})
        if text.symbols.find(pattern) not in oracle.positions:
            raise BenchmarkError(f"{text.name} m={m} k={k}: naive misses the pattern itself")
        for name, curve in curves.items():
            answers = _attempt(kmismatch, {**request, "algorithm": name})
            for answer in answers:
                job = f"{name} on {text.name} m={m} k={k}"
                check.equal(job, answer, "naive", oracle.count, oracle.positions)
            if answers:
                curve[value] = median(answer.seconds for answer in answers) * 1e9 / N
    return plot.Panel(title, sweep.axis, sweep.values, curves)


def _attempt(kmismatch: Server, request: Mapping[str, object]) -> list[product.Answer]:
    """Return the answer of each run, or none if the job is refused or too slow."""
    try:
        return product.search(kmismatch, {**request, "timeout_ms": TIMEOUT_MS}, RUNS)
    except StatusError as error:
        if product.problem_code(error) in ("unsupported", "deadline_exceeded"):
            return []
        raise


def _table(panel: plot.Panel) -> str:
    header = [panel.title, *(f"{panel.axis} = {value}" for value in panel.ticks)]
    rows = [
        [name, *(f"{curve[value]:.2f}" if value in curve else "-" for value in panel.ticks)]
        for name, curve in panel.curves.items()
    ]
    return report.table(header, rows)
