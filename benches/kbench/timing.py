"""Times searches whose answers are known, and sets the times beside others."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from statistics import geometric_mean, median

from kbench import check, product
from kbench.product import Answer
from kbench.race import RUNS
from kbench.report import Ratio
from kbench.server import Server


@dataclass
class Timing:
    """One job on a text of `n` symbols: a time for each of its patterns, and what ran."""

    job: str
    n: int
    seconds: list[float] = field(default_factory=list)
    algorithms: set[str] = field(default_factory=set)
    simd_levels: set[str] = field(default_factory=set)

    def search(
        self, kmismatch: Server, request: Mapping[str, object], source: str, expected: list[int]
    ) -> Answer:
        """Check an untimed run against `expected` and return it, after adding the timed runs."""
        job = f"{self.job}, pattern {str(request['pattern'])[:40]!r}"
        [full] = product.search(kmismatch, {**request, "limit": product.MAX_LIMIT})
        check.equal(job, full, source, len(expected), expected[: product.MAX_LIMIT])
        timed = product.search(kmismatch, request, RUNS)
        check.answers(job, full, timed, outcomes=[])
        self.add(timed)
        return full

    def add(self, answers: list[Answer]) -> None:
        """Add the median of one pattern's runs."""
        self.seconds.append(median(answer.seconds for answer in answers))
        self.algorithms.update(answer.algorithm for answer in answers)
        self.simd_levels.update(answer.simd for answer in answers)

    @property
    def rate(self) -> float:
        """Symbols a second."""
        return self.n / geometric_mean(self.seconds)

    def against(self, peer: str, seconds: Iterable[float], goal: float | None) -> Ratio:
        """Compare with a peer's times on the same text."""
        return self.against_rate(peer, self.n / geometric_mean(seconds), goal)

    def against_rate(self, peer: str, rate: float, goal: float | None) -> Ratio:
        """Compare with a rate in symbols a second."""
        algorithms, levels = frozenset(self.algorithms), frozenset(self.simd_levels)
        return Ratio(self.job, algorithms, levels, self.rate, peer, rate, goal)
