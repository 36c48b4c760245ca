"""Holds kmismatch's answers to the peers'."""

from collections.abc import Iterable

from kbench.errors import BenchmarkError
from kbench.peers import Outcome
from kbench.product import DEFAULT_LIMIT, MAX_LIMIT, Answer


def answers(job: str, full: Answer, timed: Iterable[Answer], outcomes: Iterable[Outcome]) -> None:
    """Fail unless `full`, made with the largest limit, fits each peer, and each timed run fits it.

    A peer that uses edit distance cannot reveal a missed match, so pair it with one that can.
    """
    for outcome in outcomes:
        source = outcome.peer.name
        if not outcome.peer.edit_distance:
            equal(job, full, source, len(outcome.positions), outcome.positions[:MAX_LIMIT])
        elif extra := set(full.positions).difference(outcome.positions):
            raise BenchmarkError(f"{job}: kmismatch finds {min(extra)}, {source} does not")
    for answer in timed:
        equal(job, answer, "its untimed run", full.count, full.positions[:DEFAULT_LIMIT])


def equal(job: str, answer: Answer, source: str, count: int, positions: list[int]) -> None:
    """Fail unless `answer` has the count and the positions that `source` gives."""
    if answer.count != count:
        raise BenchmarkError(f"{job}: kmismatch counts {answer.count:,}, {source} {count:,}")
    if answer.positions != positions:
        disputed = set(answer.positions).symmetric_difference(positions)
        how = f"at position {min(disputed)}" if disputed else "in order or by repeats"
        raise BenchmarkError(f"{job}: kmismatch and {source} differ {how}")
