"""Guide searches on a generated genome of human size, and on one a tenth as long."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from tempfile import TemporaryDirectory

import numpy as np

from kbench import check, data, product, report, tools
from kbench.check import Site
from kbench.errors import BenchmarkError
from kbench.oracle import Codes
from kbench.paths import SCRATCH
from kbench.server import Server

BASES, RECORDS, STRETCH = 3_100_000_000, 25, 3_100_000
GUIDE_COUNTS, GUIDE_LENGTH, K = (1, 100, 1_000), 20, 4
GROWTH_GOAL, PACKED_GOAL = 12, 0.4
# The shares of each stretch in one run of N, in a satellite, and in copies of one element.
GAP_SHARE, SATELLITE_SHARE, ELEMENT_SHARE = 0.05, 0.03, 0.1
SATELLITE_PERIOD, ELEMENT_LENGTH, DIVERGENCE = 171, 300, 0.1

LETTERS = np.frombuffer(b"ACGT", np.uint8)
# The four bases that each random byte stands for.
QUADS = np.ascontiguousarray(LETTERS[np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3]).view("u4")
COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")


class Genome:
    """Random bases with gaps and repeats, made while they are sent. Each guide is planted once."""

    def __init__(self, length: int) -> None:
        """Choose the guides, and the copies of the repeated element."""
        self.generator = np.random.default_rng(data.SEED)
        self.stretches = length // STRETCH
        self.guides = [self._random(GUIDE_LENGTH).tobytes() for _ in range(max(GUIDE_COUNTS))]
        self.copies = np.tile(self._random(ELEMENT_LENGTH), (10_000, 1))
        diverged = self.generator.random(self.copies.shape) < DIVERGENCE
        self.copies[diverged] = self._random(int(diverged.sum()))
        self.planted: dict[Site, int] = {}
        self.seconds = 0.0

    def fasta(self) -> Iterator[bytes]:
        """Yield the file. Notes each planted site's mismatches, and the time spent generating."""
        for index in range(self.stretches):
            start = time.perf_counter()
            record, place = divmod(index, self.stretches // RECORDS)
            bases = self._stretch()
            for slot, guide in enumerate(range(index, len(self.guides), self.stretches)):
                at, forward, mismatches = 50 * slot, guide % 2 == 0, guide % (K + 1)
                site = self._site(self.guides[guide], mismatches, forward)
                bases[at : at + len(site)] = np.frombuffer(site, np.uint8)
                self.planted[Site(guide, record, place * STRETCH + at, forward)] = mismatches
            header = b"" if place else b">chr%d\n" % (record + 1)
            lines = np.pad(bases.reshape(-1, 100), ((0, 0), (0, 1)), constant_values=ord("\n"))
            piece = header + lines.tobytes()
            self.seconds += time.perf_counter() - start
            yield piece

    def _random(self, count: int) -> Codes:
        choices = np.frombuffer(self.generator.bytes(count // 4 + 1), np.uint8)
        return QUADS.ravel().take(choices).view(np.uint8)[:count]

    def _stretch(self) -> Codes:
        bases = self._random(STRETCH)
        slots = bases[: STRETCH - STRETCH % ELEMENT_LENGTH].reshape(-1, ELEMENT_LENGTH)
        chosen = self.generator.integers(len(slots), size=int(len(slots) * ELEMENT_SHARE))
        slots[chosen] = self.copies[self.generator.integers(len(self.copies), size=len(chosen))]
        satellite, gap = int(STRETCH * SATELLITE_SHARE), int(STRETCH * GAP_SHARE)
        at = self.generator.integers(STRETCH // 4, STRETCH // 2)
        bases[at : at + satellite] = np.resize(self._random(SATELLITE_PERIOD), satellite)
        bases[at - gap : at] = ord("N")
        return bases

    def _site(self, guide: bytes, mismatches: int, forward: bool) -> bytes:
        site = bytearray(guide + b"TGG")
        for offset in self.generator.choice(GUIDE_LENGTH, mismatches, replace=False):
            site[offset] = COMPLEMENT[site[offset]]
        return bytes(site if forward else site.translate(COMPLEMENT)[::-1])


@dataclass(frozen=True)
class Figures:
    """Each step's seconds and a note on it, and the bytes a base that the first search added."""

    steps: dict[str, tuple[float, str]]
    packed: float


def run() -> str:
    """Measure both sizes with every core."""
    small, large = _measure(BASES // 10), _measure(BASES)
    rows = []
    for step, (seconds, note) in large.steps.items():
        tenth = small.steps[step][0]
        figures = [f"{tenth:.3f}", f"{seconds:.3f}", f"{seconds / tenth:.1f}"]
        rows.append([step, *figures, report.verdict(seconds / tenth <= GROWTH_GOAL), note])
    header = ["Step", f"{BASES // 10:,} bases", f"{BASES:,} bases", "Growth", "Met", "At full size"]
    return (
        f"Seconds at the client, with {tools.CORES} workers. "
        f"Growth counts as linear up to {GROWTH_GOAL}.\n\n{report.table(header, rows)}\n\n"
        f"The first search adds {large.packed:.3f} bytes a base of anonymous memory "
        f"({small.packed:.3f} at a tenth). The goal is at most {PACKED_GOAL}; "
        f"met: {report.verdict(large.packed <= PACKED_GOAL)}."
    )


def _measure(length: int) -> Figures:
    tools.announce(f"{length:,} bases")
    genome = Genome(length)
    with TemporaryDirectory(prefix="store-", dir=SCRATCH) as store:
        with product.serve("--store", store, workers=tools.CORES) as kmismatch:
            start = time.perf_counter()
            product.upload(kmismatch, "genome", "dna", genome.fasta())
            note = f"includes {genome.seconds:.1f} s of generating"
            steps = {"upload": (time.perf_counter() - start, note)}
        with product.serve("--store", store, workers=tools.CORES) as kmismatch:
            if kmismatch.request("GET", "/v1/texts/genome")["length"] != length:
                raise BenchmarkError(f"the stored genome does not have {length:,} bases")
            before = kmismatch.anonymous_memory()
            seconds, note, known = _search(kmismatch, genome, 1)
            steps["first search after a restart"] = seconds, note
            packed = (kmismatch.anonymous_memory() - before) / length
            for fewer, count in zip((1, *GUIDE_COUNTS), GUIDE_COUNTS, strict=False):
                runs = [_search(kmismatch, genome, count) for _ in range(3 if count == 1 else 1)]
                seconds, note, sites = min(runs)
                if [site for site in sites if site.pattern < fewer] != known:
                    raise BenchmarkError(f"searches for {fewer} and {count} guides disagree")
                steps[f"{count:,} guide{'s' * (count > 1)}"] = seconds, note
                known = sites
    return Figures(steps, packed)


def _search(kmismatch: Server, genome: Genome, count: int) -> tuple[float, str, list[Site]]:
    request = {
        "text_id": "genome",
        "patterns": [{"pattern": f"{guide.decode()}NGG"} for guide in genome.guides[:count]],
        "k": K,
        "locked": [-3, -2, -1],
        "limit": product.MAX_LIMIT,
        "timeout_ms": 3_000_000,
    }
    start = time.perf_counter()
    [answer] = product.search(kmismatch, request)
    seconds = time.perf_counter() - start
    sites = check.sites(f"{count} guides", answer)
    found = dict(zip(sites, (each["mismatches"] for each in answer.reply["matches"]), strict=True))
    for site, mismatches in genome.planted.items():
        if site.pattern < count and found.get(site) != mismatches:
            raise BenchmarkError(f"{site}, planted with {mismatches} mismatches, is not found so")
    return seconds, f"{answer.algorithm}, {answer.count:,} hits", sites
