"""Stored DNA on one strand and one core: against Sassy, with codes and locks, and in reads."""

from collections.abc import Mapping
from dataclasses import replace
from statistics import geometric_mean

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kbench import data, oracle, peers, product, results, tools
from kbench.errors import BenchmarkError
from kbench.oracle import Codes
from kbench.race import PATTERNS, PEER_RUNS
from kbench.report import Ratio
from kbench.server import Server
from kbench.timing import Timing

SHAPES = [(20, 3), (23, 4), (100, 10), (1000, 100)]
OVERALL_GOAL, EACH_GOAL, VARIANT_GOAL, READS_GOAL = 10, 6, 0.8, 0.5
# For three offsets, the code that replaces each of A, C, G and T and still accepts it.
CODES = {4: "RYRY", 9: "WSSW", 14: "HBVD"}
PAM = [-3, -2, -1]

READS, READ_LENGTH = 1_000_000, 150
ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCA"
ADAPTER_K = 3
PLANTED_SHARE = 0.01


def run() -> str:
    """Run every job on the bacteria, stored as one record so that positions equal Sassy's."""
    bases = data.bacteria().symbols.encode()
    sets = oracle.base_sets(bases)
    with product.serve() as kmismatch:
        fields = {**product.upload(kmismatch, "bacteria", "dna", bases), "strand": "forward"}
        ratios = [_against_sassy(kmismatch, fields, sets, m, k) for m, k in SHAPES]
        ratios.append(_overall(ratios))
        ratios += [_variant(kmismatch, fields, sets, pam) for pam in (False, True)]
        ratios.append(_reads(kmismatch, bases))
    return results.record("dna", ratios)


def _against_sassy(
    kmismatch: Server, fields: Mapping[str, object], sets: Codes, m: int, k: int
) -> Ratio:
    text = data.bacteria()
    timing = Timing(f"stored bacteria m={m} k={k}", len(sets))
    tools.announce(timing.job)
    patterns = text.draw_bases(m, PATTERNS)
    outcomes = peers.search(peers.SASSY, text, patterns, k, PEER_RUNS)
    for pattern, outcome in zip(patterns, outcomes, strict=True):
        # Edit distance finds every match and more, so counting its windows leaves just the matches.
        codes = oracle.base_sets(pattern.encode())
        starts = sorted(set(outcome.positions))
        expected = [at for at in starts if np.count_nonzero(sets[at : at + m] != codes) <= k]
        if pattern == patterns[0] and expected != oracle.search_dna(sets, pattern, k):
            raise BenchmarkError(f"{timing.job}: Sassy's hits do not cover those of brute force")
        timing.search(kmismatch, {**fields, "pattern": pattern, "k": k}, "Sassy", expected)
    return timing.against("Sassy", (outcome.seconds for outcome in outcomes), EACH_GOAL)


def _overall(ratios: list[Ratio]) -> Ratio:
    return replace(
        ratios[0],
        job="geometric mean of the four",
        algorithms=frozenset(name for ratio in ratios for name in ratio.algorithms),
        rate=geometric_mean(ratio.rate for ratio in ratios),
        peer_rate=geometric_mean(ratio.peer_rate for ratio in ratios),
        avx512_goal=OVERALL_GOAL,
    )


def _variant(kmismatch: Server, fields: Mapping[str, object], sets: Codes, pam: bool) -> Ratio:
    """Time each pattern plain and then changed, so that drift touches both alike."""
    m, k, locked = (23, 4, PAM) if pam else (20, 3, [])
    timing = Timing(f"{'locked NGG' if pam else 'three IUPAC codes'} m={m} k={k}", len(sets))
    plain = Timing("plain pattern", len(sets))
    tools.announce(timing.job)
    for pattern in data.bacteria().draw_bases(m, PATTERNS):
        changed = f"{pattern[:-3]}NGG" if pam else _with_codes(pattern)
        expected = oracle.search_dna(sets, changed, k, locked)
        # The race with Sassy has checked this answer.
        plain.add(product.search(kmismatch, {**fields, "pattern": pattern, "k": k}, runs=6)[1:])
        request = {**fields, "pattern": changed, "k": k, "locked": locked or None}
        timing.search(kmismatch, request, "brute force", expected)
    return timing.against(plain.job, plain.seconds, VARIANT_GOAL)


def _with_codes(pattern: str) -> str:
    return "".join(
        CODES[offset]["ACGT".index(base)] if offset in CODES else base
        for offset, base in enumerate(pattern)
    )


def _reads(kmismatch: Server, bases: bytes) -> Ratio:
    n = READS * READ_LENGTH
    timing = Timing(f"adapter in {READS:,} reads k={ADAPTER_K}", n)
    whole = Timing("one long record", n)
    tools.announce(timing.job)
    reads = _cut_reads(bases)
    joined = reads.tobytes()
    starts = oracle.search_dna(oracle.base_sets(joined), ADAPTER, ADAPTER_K)
    places = (divmod(start, READ_LENGTH) for start in starts)
    inside = [(read, at) for read, at in places if at + len(ADAPTER) <= READ_LENGTH]

    query = {"pattern": ADAPTER, "k": ADAPTER_K, "strand": "forward"}
    as_reads = {**product.upload(kmismatch, "reads", "dna", _fasta(reads)), **query}
    as_one = {**product.upload(kmismatch, "joined", "dna", joined), **query}
    for _ in range(2):
        whole.search(kmismatch, as_one, "brute force", starts)
        full = timing.search(kmismatch, as_reads, "brute force", [at for _, at in inside])
        if [match["record"] for match in full.reply["matches"]] != [read for read, _ in inside]:
            raise BenchmarkError(f"{timing.job}: kmismatch and brute force name different reads")
    return timing.against(whole.job, whole.seconds, READS_GOAL)


def _cut_reads(bases: bytes) -> Codes:
    """Return a read in each row. Some hold the adapter, with up to k + 1 bases changed."""
    generator = np.random.default_rng(data.SEED)
    windows = sliding_window_view(np.frombuffer(bases, np.uint8), READ_LENGTH)
    reads: Codes = windows[generator.integers(len(windows), size=READS)]
    adapter = oracle.code_points(ADAPTER)
    for index, read in enumerate(generator.integers(READS, size=int(READS * PLANTED_SHARE))):
        at = generator.integers(READ_LENGTH - len(adapter) + 1)
        reads[read, at : at + len(adapter)] = adapter
        changed = at + generator.integers(len(adapter), size=index % (ADAPTER_K + 2))
        reads[read, changed] = np.where(reads[read, changed] == ord("A"), ord("C"), ord("A"))
    return reads


def _fasta(reads: Codes) -> bytes:
    return b"".join(b">r%d\n%b\n" % (index, read.data) for index, read in enumerate(reads))
