"""The texts, made from unpacked Debian packages, and the patterns drawn from them."""

import gzip
import random
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from kbench.errors import BenchmarkError
from kbench.paths import DATA

SEED = 1


@dataclass(frozen=True)
class Text:
    """A text, in memory for requests and as a UTF-8 file for the peers."""

    name: str
    symbols: str
    path: Path

    def draw_patterns(self, length: int, count: int) -> list[str]:
        """Return `count` windows from uniformly random places, the same ones on every run."""
        generator = random.Random(SEED)
        starts = (generator.randrange(len(self.symbols) - length + 1) for _ in range(count))
        return [self.symbols[start : start + length] for start in starts]

    def draw_bases(self, length: int, count: int) -> list[str]:
        """Return such windows that hold only A, C, G and T, which every tool reads alike."""
        drawn = self.draw_patterns(length, 2 * count + 10)
        return [pattern for pattern in drawn if is_plain(pattern)][:count]


def is_plain(bases: str) -> bool:
    """Return whether there is no ambiguity code among the bases."""
    return set(bases) <= set("ACGT")


@cache
def english() -> Text:
    """Return the GCIDE dictionary, with `?` for each of its three non-ASCII bytes.

    They are not valid UTF-8, so JSON cannot carry them. Replacing one byte by one keeps the
    peers' byte offsets equal to kmismatch's code point positions.
    """
    raw = gzip.decompress((DATA / "dict-gcide/usr/share/dictd/gcide.dict.dz").read_bytes())
    symbols = raw.decode("ascii", errors="replace").replace("\N{REPLACEMENT CHARACTER}", "?")
    return _save("english", symbols, expected_bytes=39_952_321)


@cache
def bacteria() -> Text:
    """Return the bases of `bacteria_fasta` as one line, without headers."""
    lines = bacteria_fasta().read_text(encoding="ascii").splitlines()
    bases = "".join(line for line in lines if not line.startswith(">"))
    return _save("bacteria", bases, expected_bytes=48_205_369)


@cache
def bacteria_fasta() -> Path:
    """Return a FASTA file of 16 bacterial genomes in 20 records."""
    genomes = sorted((DATA / "ragout-examples").glob("**/references/*.fasta.gz"))
    path = DATA / "bacteria.fasta"
    # One genome lacks its last newline, which would glue the next header to its bases.
    path.write_bytes(b"".join(gzip.decompress(g.read_bytes()).rstrip() + b"\n" for g in genomes))
    return path


@cache
def bacteria_records() -> list[tuple[str, str]]:
    """Return the name and the bases of each record of `bacteria_fasta`."""
    records = bacteria_fasta().read_text(encoding="ascii").removeprefix(">").split("\n>")
    parts = (record.partition("\n") for record in records)
    return [(header.split()[0], lines.replace("\n", "")) for header, _, lines in parts]


@cache
def protein() -> Text:
    """Return the residues of MMseqs2's sample of UniProt as one line, without headers."""
    path = DATA / "mmseqs2-examples/usr/share/doc/mmseqs2/example-data/DB.fasta.gz"
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    residues = "".join(line for line in lines if not line.startswith(">"))
    return _save("protein", residues, expected_bytes=9_055_569)


@cache
def chinese() -> Text:
    """Return Chinese fortunes. Here the peers' byte offsets are not kmismatch's positions."""
    raw = (DATA / "fortunes-zh/usr/share/games/fortunes/chinese").read_bytes()
    return _save("chinese", raw.decode(), expected_bytes=2_116_476)


def _save(name: str, symbols: str, expected_bytes: int) -> Text:
    path = DATA / f"{name}.txt"
    written = path.write_bytes(symbols.encode())
    if written != expected_bytes:
        raise BenchmarkError(
            f"{name} has {written:,} bytes, not {expected_bytes:,}: "
            "its package differs from the one in Debian 12"
        )
    return Text(name, symbols, path)
