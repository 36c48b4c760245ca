"""Stored texts of each kind, cut to length, for the suites that compare named algorithms."""

import random
from dataclasses import dataclass, field

from kbench import data, product
from kbench.server import Server

ALPHABETS = {
    "dna": "dna",
    "protein": "protein",
    "english": "unicode",
    "chinese": "unicode",
    "periodic": "unicode",
    "tandem": "dna",
}
TEXTS = {
    "dna": data.bacteria,
    "protein": data.protein,
    "english": data.english,
    "chinese": data.chinese,
}
REPEATS = {"periodic": "abaab", "tandem": "TTAGGG"}


@dataclass(frozen=True)
class Stored:
    """A text, and the fields that search it for counts alone, on one strand."""

    symbols: str
    fields: dict[str, object]

    def request(self, m: int, k: int, changes: list[int]) -> dict[str, object]:
        """Return a search for random windows, each with one entry's number of symbols changed."""
        generator = random.Random(data.SEED)
        letters = sorted(set(self.symbols[:100]))
        patterns = []
        for count in changes:
            start = generator.randrange(len(self.symbols) - m + 1)
            window = list(self.symbols[start : start + m])
            for offset in generator.sample(range(m), count):
                old = window[offset]
                while window[offset] == old:
                    window[offset] = generator.choice(letters)
            patterns.append({"pattern": "".join(window)})
        return {**self.fields, "patterns": patterns, "k": k}


@dataclass
class Corpus:
    """Uploads each text when it is first asked for."""

    kmismatch: Server
    stored: dict[tuple[str, int], Stored] = field(default_factory=dict)

    def text(self, name: str, n: int) -> Stored:
        """Return the first `n` symbols of a text, or all of a shorter one."""
        if (name, n) not in self.stored:
            self.stored[name, n] = self._store(name, n)
        return self.stored[name, n]

    def _store(self, name: str, n: int) -> Stored:
        symbols = (REPEATS[name] * n if name in REPEATS else TEXTS[name]().symbols)[:n]
        fields = product.upload(self.kmismatch, f"{name}-{n}", ALPHABETS[name], symbols.encode())
        fields["limit"] = 0
        warm_up = ["auto"]
        if ALPHABETS[name] == "dna":
            fields["strand"] = "forward"
            listed = product.algorithms(self.kmismatch)
            warm_up += [each.name for each in listed if each.name == "packed_scan"]
        # No timed run should pay for loading the text or packing it.
        for algorithm in warm_up:
            request = {**fields, "pattern": symbols[:20], "k": 1, "algorithm": algorithm}
            product.search(self.kmismatch, request)
        return Stored(symbols, fields)
