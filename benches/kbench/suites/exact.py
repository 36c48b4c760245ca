"""Jobs that should run near the rate of memory, and what symbols beyond ASCII cost."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from kbench import data, oracle, peers, product, results, tools
from kbench.data import Text
from kbench.race import PATTERNS, RUNS
from kbench.report import Ratio
from kbench.server import Server
from kbench.timing import Timing

# The ways to give kmismatch one text, by the name that each has in the table.
Forms = Mapping[str, Mapping[str, object]]

ENGLISH_GOAL, BACTERIA_GOAL, READ_GOAL, ACCENT_GOAL = 0.95, 4, 0.7, 0.15
ACCENTED_SHARE = 0.01
ACCENTS = bytes.maketrans(b"aeiouAEIOU", "àéîöüÀÉÎÖÜ".encode("latin-1"))


def run() -> str:
    """Race memmem and a plain read, then set other scripts beside ASCII."""
    english, bacteria = data.english(), data.bacteria()
    with product.serve() as kmismatch:
        forms: Forms = {
            "inline english": {"text": english.symbols},
            "stored english": product.upload(
                kmismatch, "english", "unicode", english.symbols.encode()
            ),
        }
        stored = product.upload(kmismatch, "bacteria", "dna", bacteria.symbols.encode())
        one_strand: Forms = {"stored bacteria": {**stored, "strand": "forward"}}
        ratios = [
            *_against_memmem(kmismatch, english, forms, ENGLISH_GOAL),
            *_against_memmem(kmismatch, bacteria, one_strand, BACTERIA_GOAL),
            *_against_reading(kmismatch, english, forms),
        ]
        ascii_rate = _inline(kmismatch, english).rate
        for text, goal in [(_accented(english), ACCENT_GOAL), (data.chinese(), None)]:
            ratios.append(_inline(kmismatch, text).against_rate("ASCII english", ascii_rate, goal))
    return results.record("exact", ratios)


def _against_memmem(kmismatch: Server, text: Text, forms: Forms, goal: float) -> list[Ratio]:
    tools.announce(f"{text.name} m=20 k=0")
    patterns = (text.draw_bases if text.name == "bacteria" else text.draw_patterns)(20, PATTERNS)
    outcomes = peers.search(peers.MEMMEM, text, patterns, 0, RUNS)
    ratios = []
    for name, fields in forms.items():
        timing = Timing(f"{name} m=20 k=0", len(text.symbols))
        for pattern, outcome in zip(patterns, outcomes, strict=True):
            timing.search(kmismatch, {**fields, "pattern": pattern}, "memmem", outcome.positions)
        ratios.append(timing.against(peers.MEMMEM.name, (each.seconds for each in outcomes), goal))
    return ratios


def _against_reading(kmismatch: Server, text: Text, forms: Forms) -> list[Ratio]:
    m, k = 1000, 10
    tools.announce(f"{text.name} m={m} k={k}")
    codes = oracle.code_points(text.symbols)
    expected = {each: oracle.search(codes, each, k) for each in text.draw_patterns(m, PATTERNS)}
    ratios = []
    for name, fields in forms.items():
        timing = Timing(f"{name} m={m} k={k}", len(codes))
        for pattern, positions in expected.items():
            request = {**fields, "pattern": pattern, "k": k}
            timing.search(kmismatch, request, "brute force", positions)
        ratios.append(timing.against("plain read", [peers.read_seconds(text, 25)], READ_GOAL))
    return ratios


def _inline(kmismatch: Server, text: Text) -> Timing:
    m, k = 20, 3
    timing = Timing(f"inline {text.name} m={m} k={k}", len(text.symbols))
    tools.announce(timing.job)
    codes = oracle.code_points(text.symbols)
    for pattern in text.draw_patterns(m, PATTERNS):
        request = {"text": text.symbols, "pattern": pattern, "k": k}
        timing.search(kmismatch, request, "brute force", oracle.search(codes, pattern, k))
    return timing


def _accented(text: Text) -> Text:
    """Accent random vowels. The length stays, so patterns come from the same places."""
    plain = text.symbols.encode()
    codes = np.frombuffer(plain, np.uint8).copy()
    accented = np.frombuffer(plain.translate(ACCENTS), np.uint8)
    folded = codes | 0x20
    letters = np.count_nonzero((folded >= ord("a")) & (folded <= ord("z")))
    chosen = np.random.default_rng(data.SEED).choice(
        np.flatnonzero(accented != codes), int(letters * ACCENTED_SHARE), replace=False
    )
    codes[chosen] = accented[chosen]
    return replace(text, name="accented english", symbols=codes.tobytes().decode("latin-1"))
