"""Holds kmismatch's answers to the peers'."""

from collections.abc import Iterable
from typing import NamedTuple

from kbench import data
from kbench.errors import BenchmarkError
from kbench.peers import Outcome
from kbench.product import DEFAULT_LIMIT, MAX_LIMIT, Answer


class Site(NamedTuple):
    """Where a pattern matches. The pattern and the record are given by index."""

    pattern: int
    record: int
    position: int
    forward: bool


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


def sites(job: str, answer: Answer) -> list[Site]:
    """Return the matches of a search of DNA records, and fail unless all are listed."""
    if answer.count != len(answer.positions):
        raise BenchmarkError(f"{job}: kmismatch lists only some of {answer.count:,} matches")
    return [
        Site(each["pattern"], each["record"], each["position"], each["strand"] == "forward")
        for each in answer.reply["matches"]
    ]


def same_sites(job: str, m: int, ours: Iterable[Site], source: str, theirs: Iterable[Site]) -> int:
    """Fail unless two lists of sites in the bacteria agree, and return how many were compared.

    Windows with an ambiguity code are left out, since each tool has its own rule for them.
    """
    records = data.bacteria_records()

    def is_plain(site: Site) -> bool:
        return data.is_plain(records[site.record][1][site.position : site.position + m])

    found, expected = sorted(filter(is_plain, ours)), sorted(filter(is_plain, theirs))
    if found != expected:
        disputed = set(found).symmetric_difference(expected)
        how = f"at {min(disputed)}" if disputed else "by repeats"
        raise BenchmarkError(f"{job}: kmismatch and {source} differ {how}")
    return len(found)
