"""How time and memory grow on a text of one letter, where early exits and filters do not help."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

from kbench import check, product, report
from kbench.errors import StatusError
from kbench.server import Server

MB = 1_000_000
TEXT = 2 * MB
SHORT_TEXT, LONG_TEXT = MB // 2, 5 * MB
PATTERN, LONG_PATTERN = 1_000, 32_000
K = 3
RUNS = 2
LISTED = 100

PATTERN_GOAL = 8
TEXT_GOAL = 12
# Memory counts as flat if it grows by less than this, so a second copy of the text would show.
MEMORY_SLACK = 2 * MB


@dataclass(frozen=True)
class Job:
    """A search of `n` times `a`. Every window matches, or each has one mismatch too many."""

    algorithm: str
    k: int
    n: int = TEXT
    m: int = PATTERN
    near_miss: bool = False

    def pattern(self) -> str:
        """Return `m` times `a`, with k + 1 times `b` spread evenly in a near miss."""
        symbols = ["a"] * self.m
        if self.near_miss:
            for index in range(1, self.k + 2):
                symbols[index * self.m // (self.k + 2)] = "b"
        return "".join(symbols)

    def seconds(self, kmismatch: Server, runs: int = RUNS) -> float:
        """Return the least time, and check each answer."""
        request = {
            "text": "a" * self.n,
            "pattern": self.pattern(),
            "k": self.k,
            "algorithm": self.algorithm,
            "limit": LISTED,
        }
        count = 0 if self.near_miss else self.n - self.m + 1
        positions = list(range(min(count, LISTED)))
        answers = product.search(kmismatch, request, runs)
        for answer in answers:
            check.equal(str(self), answer, "the construction", count, positions)
        return min(answer.seconds for answer in answers)


def run() -> str:
    """Lengthen the pattern 32 times, and the text 10 times."""
    with product.serve() as kmismatch:
        listed = product.algorithms(kmismatch)
    jobs = [Job("auto", K)] + [
        Job(algorithm.name, K if algorithm.mismatches else 0)
        for algorithm in listed
        if grows_slowly(algorithm.complexity)
    ]
    rows = {job.algorithm: row for job in jobs if (row := _row(job))}
    header = [
        "Algorithm",
        "k",
        "32 m, all match",
        "32 m, near miss",
        "10 n",
        "Memory, MB",
        "Memory at 10 n",
        "Met",
    ]
    left_out = ", ".join(algorithm.name for algorithm in listed if algorithm.name not in rows)
    return (
        f"32 m is the time for m = {LONG_PATTERN:,} over that for {PATTERN:,}, at n = {TEXT:,}.\n"
        f"10 n is the time for n = {LONG_TEXT:,} over that for {SHORT_TEXT:,}.\n"
        f"Goals: under {PATTERN_GOAL} for 32 m, at most {TEXT_GOAL} for 10 n, "
        f"and under {MEMORY_SLACK // MB} MB more memory.\n\n"
        f"{report.table(header, list(rows.values()))}\n\n"
        f"Left out for their bound, or because they refuse the job: {left_out}."
    )


def grows_slowly(complexity: str) -> bool:
    """Return whether the first bound in `complexity` grows no faster than √m, logarithms aside.

    Building a table from the pattern, which adds a term in m, is not held against it. A quantity
    given in words, such as occurrences, is taken to grow with m.
    """
    # A filter that is quick only on a text unlike the pattern has no such bound here.
    if "O(nm) at worst" in complexity:
        return False
    bound = complexity.partition(",")[0].removesuffix(" expected")
    slow_terms = r"√\(m log m\)|√m|log m|/ ?m\b|\+ \N{GREEK SMALL LETTER SIGMA}?m\b|log"
    return not re.search(r"m|[a-z]{3}", re.sub(slow_terms, " ", bound))


def _row(job: Job) -> Sequence[str] | None:
    """Return the table's row, or nothing if the algorithm refuses one of the jobs."""
    print(f"measuring {job.algorithm}", file=sys.stderr)
    try:
        with product.serve() as kmismatch:
            all_match, near_miss = (
                replace(each, m=LONG_PATTERN).seconds(kmismatch) / each.seconds(kmismatch)
                for each in (job, replace(job, near_miss=True))
            )
        seconds, memory = _alone(replace(job, n=SHORT_TEXT))
        long_seconds, long_memory = _alone(replace(job, n=LONG_TEXT))
    except StatusError as error:
        if product.problem_code(error) == "unsupported":
            return None
        raise
    met = (
        max(all_match, near_miss) < PATTERN_GOAL
        and long_seconds / seconds <= TEXT_GOAL
        and long_memory - memory < MEMORY_SLACK
    )
    figures = [all_match, near_miss, long_seconds / seconds]
    figures += [memory / MB, long_memory / MB]
    cells = (f"{figure:.1f}" for figure in figures)
    return [job.algorithm, str(job.k), *cells, "yes" if met else "**no**"]


def _alone(job: Job) -> tuple[float, int]:
    """Return the time on a fresh server, and its peak memory after one search, less the body."""
    with product.serve() as kmismatch:
        first = job.seconds(kmismatch, runs=1)
        memory = kmismatch.peak_memory() - job.n - job.m
        return min(first, job.seconds(kmismatch)), memory
