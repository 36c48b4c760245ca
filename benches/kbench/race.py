"""Runs one job on kmismatch and on its peers, checks the answers, and compares the rates."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import geometric_mean, median

from kbench import check, peers, product
from kbench.data import Text
from kbench.peers import Peer
from kbench.report import Ratio
from kbench.server import Server

PATTERNS = 8
RUNS = 5
# A peer's run is many times longer, so it varies less and costs more to repeat.
PEER_RUNS = 3


@dataclass(frozen=True)
class Job:
    """Patterns of length `m` from an ASCII text, with the AVX-512 goal against each peer."""

    text: Text
    m: int
    k: int
    goals: Mapping[Peer, float]

    def __str__(self) -> str:
        """Name the job as the table does."""
        return f"{self.text.name} m={self.m} k={self.k}"


def race(kmismatch: Server, job: Job, fields: Mapping[str, object]) -> list[Ratio]:
    """Return a ratio for each peer. `fields` give kmismatch the text and any options."""
    print(f"measuring {job}", file=sys.stderr)
    patterns = job.text.draw_patterns(job.m, PATTERNS)
    outcomes = {
        peer: peers.search(peer, job.text, patterns, job.k, PEER_RUNS) for peer in job.goals
    }

    seconds: list[float] = []
    answers: list[product.Answer] = []
    for pattern, *expected in zip(patterns, *outcomes.values(), strict=True):
        request = {**fields, "pattern": pattern, "k": job.k}
        [full] = product.search(kmismatch, {**request, "limit": product.MAX_LIMIT})
        timed = product.search(kmismatch, request, RUNS)
        check.answers(f"{job}, pattern {pattern!r}", full, timed, expected)
        seconds.append(median(answer.seconds for answer in timed))
        answers += timed

    return [
        Ratio(
            job=str(job),
            algorithms=frozenset(answer.algorithm for answer in answers),
            simd_levels=frozenset(answer.simd for answer in answers),
            rate=_rate(job.text, seconds),
            peer=peer.name,
            peer_rate=_rate(job.text, (outcome.seconds for outcome in outcomes[peer])),
            avx512_goal=goal,
        )
        for peer, goal in job.goals.items()
    ]


def _rate(text: Text, seconds: Iterable[float]) -> float:
    return len(text.symbols) / geometric_mean(seconds)
