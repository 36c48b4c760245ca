"""Keeps each suite's latest report and ratios, so that suites can run one at a time."""

import json
from collections.abc import Sequence

from kbench import report
from kbench.paths import RESULTS
from kbench.report import Ratio


def save(suite: str, markdown: str) -> None:
    """Keep a suite's report."""
    _write(f"{suite}.md", markdown)


def record(suite: str, ratios: Sequence[Ratio]) -> str:
    """Keep a suite's ratios for the plot, and return their table."""
    rows = [[f"{ratio.job} / {ratio.peer}", ratio.value, ratio.goal] for ratio in ratios]
    _write(f"{suite}.json", json.dumps(rows))
    return report.ratio_table(ratios)


def recorded(suite: str) -> list[tuple[str, float, float | None]]:
    """Return the label, value and goal of each ratio that a suite last recorded."""
    path = RESULTS / f"{suite}.json"
    return [tuple(row) for row in json.loads(path.read_text())] if path.exists() else []


def _write(name: str, content: str) -> None:
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / name).write_text(f"{content}\n")
