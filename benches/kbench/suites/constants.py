"""Named runs that each bring out one cost. The planner's constants are read from this table."""

from dataclasses import dataclass

from kbench import product, report, tools
from kbench.corpus import Corpus
from kbench.errors import BenchmarkError

N = 4_000_000
RUNS = 3


@dataclass(frozen=True)
class Job:
    """Windows of a text as patterns. In a near miss each has k + 1 symbols changed."""

    cost: str
    text: str
    m: int
    k: int
    patterns: int = 1
    n: int = N
    near_miss: bool = False


JOBS = {
    "simd_scan": [
        Job("pass", "english", 20, 0),
        Job("pass", "dna", 20, 0),
        Job("comparison", "english", 20, 3),
        Job("comparison", "dna", 20, 3),
        Job("comparison", "dna", 100, 30),
        Job("wide counter", "dna", 1_000, 300),
        Job("mapping", "chinese", 20, 3),
        Job("pattern", "dna", 20, 3, patterns=100),
        Job("near miss", "tandem", 20, 3, near_miss=True),
        Job("hit", "tandem", 20, 3),
    ],
    "packed_scan": [
        Job("pass", "dna", 20, 0),
        Job("comparison", "dna", 20, 3),
        Job("comparison", "dna", 100, 10),
        Job("comparison", "dna", 1_000, 100),
        Job("wide counter", "dna", 1_000, 300),
        Job("pattern", "dna", 20, 3, patterns=100),
        Job("near miss", "tandem", 20, 3, near_miss=True),
        Job("hit", "tandem", 20, 3),
    ],
    "pigeonhole": [
        Job("pass", "english", 1_000, 1),
        Job("probe", "english", 1_000, 10),
        Job("probe", "protein", 100, 10),
        Job("probe", "dna", 1_000, 30),
        Job("candidate", "dna", 100, 15),
        Job("candidate", "dna", 1_000, 100),
        Job("table", "english", 100_000, 1_000),
        Job("pattern", "protein", 32, 2, patterns=10_000, n=N // 16),
        Job("near miss", "periodic", 100, 3, n=N // 16, near_miss=True),
        Job("hit", "periodic", 100, 3, n=N // 16),
    ],
    "seed_index": [
        Job("pass", "dna", 32, 1, patterns=10),
        Job("probe", "dna", 32, 1, patterns=1_000),
        Job("probe", "protein", 20, 2, patterns=1_000),
        Job("candidate", "dna", 20, 3, patterns=100),
        Job("candidate", "dna", 20, 3, patterns=1_000),
        Job("candidate", "dna", 20, 4, patterns=1_000),
        Job("lengths", "protein", 1_000, 333, n=N // 4),
        Job("table", "dna", 20, 3, patterns=10_000, n=N // 4),
        Job("hit", "tandem", 20, 3, patterns=10, n=N // 16),
    ],
    "abrahamson": [
        Job("FFT point", "dna", 1_000, 333, n=N // 4),
        Job("FFT point", "dna", 10_000, 3_333, n=N // 4),
        Job("FFT point", "dna", 100_000, 33_333, n=N // 4),
        Job("mark", "protein", 100, 33, n=N // 4),
        Job("mark", "chinese", 1_000, 333, n=N // 4),
        Job("both", "english", 10_000, 3_333, n=N // 4),
    ],
    "boyer_moore": [
        Job("pass", "english", 20, 0),
        Job("pass", "dna", 20, 0),
        Job("table", "dna", 100_000, 0),
        Job("near miss", "periodic", 1_000, 0, near_miss=True),
        Job("hit", "periodic", 1_000, 0),
    ],
}


def run() -> str:
    """Run the jobs of each listed algorithm, and keep the fastest run of each."""
    with product.serve() as kmismatch:
        texts = Corpus(kmismatch)
        listed = {algorithm.name for algorithm in product.algorithms(kmismatch)}
        rows = []
        for name in filter(listed.__contains__, JOBS):
            tools.announce(name)
            rows += [_row(texts, name, job) for job in JOBS[name]]
    header = ["Algorithm", "Cost", "Text", "n", "m", "k", "Patterns", "prepare_ms", "ns", "Hits"]
    return (
        "ns (from `search_ms`), hits and work are for one symbol of the text.\n\n"
        f"{report.table([*header, 'Work'], rows)}"
    )


def _row(texts: Corpus, algorithm: str, job: Job) -> list[str]:
    stored = texts.text(job.text, job.n)
    n = len(stored.symbols)
    cells = [algorithm, job.cost, job.text, *(f"{x:,}" for x in (n, job.m, job.k, job.patterns))]
    request = stored.request(job.m, job.k, [job.k + 1 if job.near_miss else 0] * job.patterns)
    named = {**request, "algorithm": algorithm}
    if isinstance(first := product.attempt(texts.kmismatch, named), str):
        return [*cells, "", "", "", first]
    answers = [first, *product.search(texts.kmismatch, named, RUNS)]

    other = "simd_scan" if algorithm != "simd_scan" else "naive" if job.k < 10 else "abrahamson"
    # A few patterns will do: the second algorithm takes them one at a time.
    sample = stored.request(
        job.m, job.k, [job.k + 1 if job.near_miss else 0] * min(job.patterns, 5)
    )
    [second] = product.search(texts.kmismatch, {**sample, "algorithm": other})
    expected = second.reply["patterns"]
    if any(answer.reply["patterns"][: len(expected)] != expected for answer in answers):
        raise BenchmarkError(f"{job}: the counts of {algorithm} and {other} differ")

    best = min(answers, key=lambda answer: answer.seconds)
    timing, work = best.reply["timing"], best.reply["explain"]["work"]
    return [
        *cells,
        f"{timing['prepare_ms']:.3f}",
        f"{timing['search_ms'] * 1e6 / n:.4g}",
        f"{best.count / n:.2g}",
        ", ".join(f"{counter} {count / n:.3g}" for counter, count in work.items() if count),
    ]
