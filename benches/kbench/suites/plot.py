"""Draws the ratios that other suites last recorded. It measures nothing."""

from kbench import plot, results
from kbench.errors import BenchmarkError
from kbench.paths import ROOT

SUITES = ["dna", "many", "text", "exact"]
FIGURE = ROOT / "docs" / "performance.svg"


def run() -> str:
    """Redraw the figure, but never from only some of the suites."""
    recorded = {suite: results.recorded(suite) for suite in SUITES}
    if missing := [suite for suite, rows in recorded.items() if not rows]:
        raise BenchmarkError(f"some ratios are missing. Run: benches/run {' '.join(missing)} plot")
    bars = [plot.Bar(*row) for rows in recorded.values() for row in rows]
    plot.draw_bars(bars, FIGURE)
    return f"Drew {len(bars)} ratios in `{FIGURE.relative_to(ROOT)}`."
