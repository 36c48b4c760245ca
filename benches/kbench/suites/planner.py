"""Holds `auto` to the best named algorithm, over a grid of jobs on each kind of text."""

import csv
import os
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil
from statistics import geometric_mean, median

from kbench import corpus, product, report, tools
from kbench.corpus import Corpus
from kbench.errors import BenchmarkError
from kbench.paths import ROOT, SCRATCH
from kbench.product import Answer
from kbench.server import Server

GOAL = 1.25
TABLE = SCRATCH / "planner.tsv"
# m, k, patterns, and the text's length, which is less where the job is heavy.
LONG, MEDIUM, SHORT = 4_000_000, 1_000_000, 250_000
SHAPES = [
    (8, 0, 1, LONG),
    (8, 2, 1, LONG),
    (20, 3, 1, LONG),
    (32, 10, 1, LONG),
    (100, 2, 1, LONG),
    (100, 33, 1, LONG),
    (1_000, 0, 1, LONG),
    (1_000, 30, 1, LONG),
    (1_000, 333, 1, MEDIUM),
    (10_000, 500, 1, MEDIUM),
    (10_000, 3_333, 1, MEDIUM),
    (100_000, 100, 1, MEDIUM),
    (100_000, 33_333, 1, MEDIUM),
    (20, 3, 10, LONG),
    (12, 0, 100, MEDIUM),
    (100, 10, 100, MEDIUM),
    (20, 3, 1_000, MEDIUM),
    (32, 2, 10_000, SHORT),
]
# On a repeat every pattern nearly matches all along the text, so this bounds patterns times n.
REPEAT_WORK = 20_000_000
# A job is repeated until about this much time is spent on it, within these counts.
RETIME_SECONDS, LEAST_RUNS, MOST_RUNS = 0.03, 3, 15
# Past this ratio noise could decide the verdict, so both sides get so many more runs.
CLOSE, CLOSE_RUNS = 1.1, 12
# One pause of the machine can push a job this short past its deadline, so it gets a second try.
BRIEF_MS = 10


@dataclass(frozen=True)
class Cell:
    """One job. `named` has each algorithm's seconds or why it has none, and `rivals` the best."""

    text: str
    n: int
    m: int
    k: int
    patterns: int
    auto: Answer
    named: Mapping[str, float | str]
    rivals: Mapping[str, float]

    @property
    def best(self) -> tuple[float, str]:
        """The seconds and the name of the fastest named algorithm."""
        return _finishers(self.rivals)[0]

    @property
    def ratio(self) -> float:
        """How many times as long `auto` takes."""
        return self.auto.seconds / self.best[0]

    def row(self) -> list[str]:
        """Return the cells under `HEADER`."""
        shape = map(str, [self.text, self.n, self.m, self.k, self.patterns])
        auto = [self.auto.algorithm, _ms(self.auto.seconds)]
        return [*shape, *auto, self.best[1], _ms(self.best[0]), f"{self.ratio:.2f}"]


HEADER = ["Text", "n", "m", "k", "Patterns", "auto", "auto's ms", "Best", "Best's ms", "Ratio"]


def run() -> str:
    """Measure every text, or the one that `KBENCH_TEXT` names. The file grows cell by cell."""
    only = os.environ.get("KBENCH_TEXT")
    if only and only not in corpus.ALPHABETS:
        raise BenchmarkError(f"KBENCH_TEXT must be one of {', '.join(corpus.ALPHABETS)}")
    cells = []
    with product.serve() as kmismatch, TABLE.open("w", buffering=1) as file:
        texts = Corpus(kmismatch)
        names = [algorithm.name for algorithm in product.algorithms(kmismatch)]
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow([*HEADER, "Count", *names, "Reason"])
        for text in [only] if only else corpus.ALPHABETS:
            tools.announce(text)
            for index in range(len(SHAPES)):
                cells.append(cell := _measure(texts, names, text, index))
                times = (cell.named[name] for name in names)
                shown = [each if isinstance(each, str) else _ms(each) for each in times]
                reason = cell.auto.reply["explain"]["reason"]
                writer.writerow([*cell.row(), cell.auto.count, *shown, reason])
    return _summary(cells)


def _measure(texts: Corpus, names: Sequence[str], text: str, index: int) -> Cell:
    kmismatch = texts.kmismatch
    m, k, patterns, n = SHAPES[index]
    changes = [k // 2] * patterns
    # The Chinese text is full of ruled lines, which are repeats too.
    if text in corpus.REPEATS or text == "chinese":
        n = min(n, REPEAT_WORK // patterns)
    if text in corpus.REPEATS:
        # Every other pattern just misses, which is the worst case for filters and early exits.
        changes = [k + 1 if (index + each) % 2 else k // 2 for each in range(patterns)]
    stored = texts.text(text, n)
    request = {**stored.request(m, k, changes), "timeout_ms": 120_000}
    job = f"{text} m={m} k={k}, {patterns} patterns"

    auto = min(product.search(kmismatch, request, 2), key=_seconds)
    if auto.count < sum(count <= k for count in changes):
        raise BenchmarkError(f"{job}: a pattern is not found where it was drawn")

    def checked(answer: Answer) -> float:
        if answer.reply["patterns"] != auto.reply["patterns"]:
            raise BenchmarkError(f"{job}: the counts of {answer.algorithm} and auto differ")
        return answer.seconds

    deadline = ceil(1.1 * auto.reply["timing"]["total_ms"]) + 1
    named: dict[str, float | str] = {}
    for name in names:
        # What auto chose is given time to finish, since auto may have left it part of the way.
        limit = 3 * deadline + 20 if name == auto.algorithm else deadline
        outcome = _try(kmismatch, {**request, "algorithm": name}, limit)
        named[name] = outcome if isinstance(outcome, str) else checked(outcome)
    if not _finishers(named):
        [answer] = product.search(kmismatch, {**request, "algorithm": auto.algorithm})
        named[auto.algorithm] = checked(answer)

    times: dict[str, list[float]] = {"auto": [], **{name: [] for _, name in _finishers(named)[:2]}}
    rounds = min(max(int(RETIME_SECONDS / auto.seconds), LEAST_RUNS), MOST_RUNS)
    generator = random.Random(index)
    for done in range(1, rounds + CLOSE_RUNS + 1):
        # The machine's speed drifts, and its cores differ, so no side keeps its place in a round.
        for name in generator.sample(list(times), len(times)):
            [answer] = product.search(kmismatch, {**request, "algorithm": name})
            times[name].append(checked(answer))
        medians = {name: median(each) for name, each in times.items()}
        seconds = medians.pop("auto")
        if done == rounds and seconds <= CLOSE * min(medians.values()):
            break
    auto = replace(auto, seconds=seconds)
    return Cell(text, len(stored.symbols), m, k, patterns, auto, {**named, **medians}, medians)


def _try(kmismatch: Server, request: Mapping[str, object], limit_ms: int) -> Answer | str:
    for _ in range(2 if limit_ms < BRIEF_MS else 1):
        outcome = product.attempt(kmismatch, {**request, "timeout_ms": limit_ms})
        if outcome != "deadline_exceeded":
            return outcome
    return f">{limit_ms}"


def _summary(cells: Sequence[Cell]) -> str:
    ratios = [cell.ratio for cell in cells]
    misses = sorted((cell for cell in cells if cell.ratio > GOAL), key=lambda cell: -cell.ratio)
    summary = (
        f"`auto` is within {GOAL} of the best named algorithm in {len(cells) - len(misses)} of "
        f"{len(cells)} cells. The worst ratio is {max(ratios):.2f} and the geometric mean "
        f"{geometric_mean(ratios):.2f}.\nEvery time is in `{TABLE.relative_to(ROOT)}`."
    )
    if not misses:
        return summary
    return f"{summary}\n\n{report.table(HEADER, [cell.row() for cell in misses])}"


def _finishers(named: Mapping[str, float | str]) -> list[tuple[float, str]]:
    return sorted((time, name) for name, time in named.items() if not isinstance(time, str))


def _seconds(answer: Answer) -> float:
    return answer.seconds


def _ms(seconds: float) -> str:
    return f"{seconds * 1e3:.3f}"
