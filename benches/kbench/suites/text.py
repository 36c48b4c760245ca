"""Plain text sent inline, on one core, against the peers that count mismatches."""

from kbench import data, product, results
from kbench.peers import HYPERSCAN, TRIPLE_ACCEL
from kbench.race import Job, race


def run() -> str:
    """Search English, and bacteria's bases read as ordinary characters."""
    jobs = [
        Job(data.english(), m=20, k=3, goals={HYPERSCAN: 10, TRIPLE_ACCEL: 15}),
        Job(data.bacteria(), m=20, k=3, goals={TRIPLE_ACCEL: 8}),
    ]
    with product.serve() as kmismatch:
        ratios = [
            ratio for job in jobs for ratio in race(kmismatch, job, {"text": job.text.symbols})
        ]
    return results.record("text", ratios)
