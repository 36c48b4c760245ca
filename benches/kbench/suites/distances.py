"""The distance of every window to a long pattern, against SciPy's overlap-add convolution."""

import time
from dataclasses import replace
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import oaconvolve  # type: ignore[import-untyped]

from kbench import data, oracle, product, report, tools
from kbench.data import Text
from kbench.errors import BenchmarkError
from kbench.oracle import Codes
from kbench.report import Ratio
from kbench.server import Server
from kbench.timing import Timing

N, M = 2_000_000, 10_000
PATTERNS, RUNS = 2, 3


def run() -> str:
    """Measure the first symbols of each text, stored."""
    with product.serve() as kmismatch:
        return report.ratio_table(
            _race(kmismatch, data.bacteria(), "dna", goal=6)
            + _race(kmismatch, data.english(), "unicode", goal=10)
        )


def _race(kmismatch: Server, whole: Text, alphabet: str, goal: float) -> list[Ratio]:
    text = replace(whole, symbols=whole.symbols[:N])
    timing = Timing(f"{text.name} m={M:,}", N)
    tools.announce(timing.job)
    fields = product.upload(kmismatch, text.name, alphabet, text.symbols.encode())
    timing.simd_levels.add(product.search(kmismatch, product.TRIVIAL)[0].simd)
    codes = oracle.code_points(text.symbols)
    peer_seconds: dict[str, list[float]] = {"float64": [], "float32": []}
    for pattern in (text.draw_bases if alphabet == "dna" else text.draw_patterns)(M, PATTERNS):
        body = product.encode({**fields, "pattern": pattern})
        replies = [kmismatch.request("POST", "/v1/distances", body) for _ in range(RUNS)]
        times = (reply["timing"] for reply in replies)
        timing.seconds.append(median(t["prepare_ms"] + t["search_ms"] for t in times) / 1000)
        timing.algorithms.update(reply["algorithm"] for reply in replies)
        for precision, seconds in peer_seconds.items():
            _scipy(codes, codes[:1].repeat(M), precision)  # Plans the transforms.
            start = time.perf_counter()
            expected = _scipy(codes, oracle.code_points(pattern), precision)
            seconds.append(time.perf_counter() - start)
            listed = expected.tolist()
            if any(reply["distances"] != listed for reply in replies):
                raise BenchmarkError(f"{timing.job}: kmismatch and SciPy in {precision} differ")
    return [
        timing.against("oaconvolve", peer_seconds["float64"], goal),
        timing.against("oaconvolve, float32", peer_seconds["float32"], None),
    ]


def _scipy(text: Codes, pattern: Codes, precision: str) -> NDArray[Any]:
    matches = np.zeros(len(text) - len(pattern) + 1, precision)
    for symbol in np.unique(pattern):
        signal, kernel = text == symbol, pattern[::-1] == symbol
        matches += oaconvolve(signal.astype(precision), kernel.astype(precision), mode="valid")
    return len(pattern) - np.rint(matches).astype(np.int32)
