"""Thousands of short patterns on both strands of the bacteria, against bowtie and its index."""

from collections.abc import Mapping
from pathlib import Path

from kbench import check, data, product, results, tools
from kbench.check import Site
from kbench.paths import SCRATCH
from kbench.report import Ratio
from kbench.server import Server
from kbench.timing import Timing

M, K = 20, 3
GOALS = {1_000: 5} if tools.QUICK else {1_000: 5, 10_000: 15}
RUNS = 3
INDEX = SCRATCH / "bowtie"


def run() -> str:
    """Search the stored FASTA file, whose records are also those of the index."""
    index = _index()
    with product.serve() as kmismatch:
        fields = product.upload(kmismatch, "bacteria", "dna", data.bacteria_fasta().read_bytes())
        ratios = [_race(kmismatch, fields, index, count) for count in GOALS]
    return results.record("many", ratios)


def _race(kmismatch: Server, fields: Mapping[str, object], index: Path, count: int) -> Ratio:
    text = data.bacteria()
    timing = Timing(f"{count:,} patterns m={M} k={K}, both strands", len(text.symbols))
    tools.announce(timing.job)
    patterns = text.draw_bases(M, count)
    loading = min(_bowtie(index, patterns[:1])[0] for _ in range(2))
    seconds, expected = _bowtie(index, patterns)

    listed = [{"pattern": pattern} for pattern in patterns]
    request = {**fields, "patterns": listed, "k": K, "timeout_ms": 500_000}
    [full] = product.search(kmismatch, {**request, "limit": product.MAX_LIMIT})
    check.same_sites(timing.job, M, check.sites(timing.job, full), "bowtie", expected)
    timed = product.search(kmismatch, request, RUNS)
    check.answers(timing.job, full, timed, outcomes=[])
    timing.add(timed)
    return timing.against("bowtie", [seconds - loading], GOALS[count])


def _bowtie(index: Path, patterns: list[str]) -> tuple[float, list[Site]]:
    flags = ["-v", K, "-a", "-p", 1, "-r", "--refidx", "--suppress", "5,6,7,8", "--quiet"]
    reads = "".join(f"{pattern}\n" for pattern in patterns)
    seconds, output = tools.run("bowtie", *flags, "-x", index, "-", stdin=reads)
    rows = (line.split("\t") for line in output.splitlines())
    return seconds, [
        Site(int(read), int(record), int(at), strand == "+") for read, strand, record, at in rows
    ]


def _index() -> Path:
    """Build the index once. Its folder gets its name only when it is whole."""
    if not INDEX.exists():
        tools.announce("nothing yet: bowtie's index takes minutes to build, once")
        partial = INDEX.with_suffix(".partial")
        partial.mkdir(exist_ok=True)
        fasta = data.bacteria_fasta()
        tools.run("bowtie-build", "-q", "--threads", tools.CORES, fasta, partial / "bacteria")
        partial.rename(INDEX)
    return INDEX / "bacteria"
