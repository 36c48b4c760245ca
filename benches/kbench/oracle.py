"""Finds matches by brute force in NumPy, where no peer gives the very same answer."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.unsignedinteger[Any]]

# A code's index has a bit for each of A, C, G and T that it stands for.
IUPAC = "-ACMGRSVTWYHKDBN"
# Windows counted together: few enough to stay in the cache.
BLOCK = 1 << 17
# Once fewer than one window in this many can still match, only those are counted on.
SPARSE = 256


def code_points(text: str) -> Codes:
    """Return a text's symbols, as bytes where they fit."""
    try:
        return np.frombuffer(text.encode("latin-1"), np.uint8)
    except UnicodeEncodeError:
        return np.frombuffer(text.encode("utf-32-le"), np.uint32)


def base_sets(bases: bytes) -> Codes:
    """Return the set of bases that each IUPAC code stands for."""
    table = bytes.maketrans(IUPAC.encode(), bytes(range(len(IUPAC))))
    return np.frombuffer(bases.translate(table), np.uint8)


def search(text: Codes, pattern: str, k: int) -> list[int]:
    """Return the matches in a text of `code_points`."""
    symbols = list(map(ord, pattern))
    return _search(text, len(pattern), k, lambda column, offset: column != symbols[offset])


def search_dna(text: Codes, pattern: str, k: int, locked: Collection[int] = ()) -> list[int]:
    """Return the forward matches in a text of `base_sets`, by the `subset` rule."""
    refused = [0xFF ^ IUPAC.index(code) for code in pattern]

    def differs(column: Codes, offset: int) -> NDArray[np.bool_]:
        outside: NDArray[np.bool_] = (column & refused[offset]) != 0
        return outside

    m = len(pattern)
    starts = np.array(_search(text, m, k, differs), np.int64)
    for offset in locked:
        starts = starts[~differs(text[starts + offset % m], offset)]
    return list(map(int, starts))


def _search(
    text: Codes, m: int, k: int, differs: Callable[[Codes, int], NDArray[np.bool_]]
) -> list[int]:
    windows = len(text) - m + 1
    survivors: list[tuple[int, NDArray[np.intp], NDArray[np.int64]]] = []
    for first in range(0, windows, BLOCK):
        size = min(BLOCK, windows - first)
        counts: NDArray[Any] = np.zeros(size, np.uint8 if k < 200 else np.uint32)
        for offset in range(m):
            counts += differs(text[first + offset : first + offset + size], offset).view(np.uint8)
            if offset % 4 == 3 and offset > k:
                if np.count_nonzero(counts <= k) * SPARSE < size:
                    break
                if offset % 32 == 31:
                    np.minimum(counts, k + 1, out=counts)  # Keeps a byte from overflowing.
        alive = np.flatnonzero(counts <= k)
        survivors.append((offset + 1, first + alive, counts[alive].astype(np.int64)))

    starts = np.concatenate([alive for _, alive, _ in survivors])
    totals = np.concatenate([counts for _, _, counts in survivors])
    counted = np.concatenate([np.full(len(alive), done) for done, alive, _ in survivors])
    for offset in range(min(done for done, _, _ in survivors), m):
        totals += differs(text[starts + offset], offset) & (counted <= offset)
        keep = totals <= k
        starts, totals, counted = starts[keep], totals[keep], counted[keep]
    return list(map(int, starts))
