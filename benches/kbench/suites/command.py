"""Whole commands on the bacteria's FASTA file, both strands, with every core on offer."""

import csv
import os
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

from kbench import check, data, product, report, tools
from kbench.check import Site
from kbench.errors import BenchmarkError
from kbench.race import RUNS
from kbench.timing import Timing

M, K = 20, 3
PATTERNS = 3
GOAL = 15


def run() -> str:
    """Time each process from start to exit. The far slower seqkit gets one pattern."""
    text, fasta = data.bacteria(), data.bacteria_fasta()
    with product.serve() as kmismatch:
        [probe] = product.search(kmismatch, product.TRIVIAL)
    timing = Timing(f"search -k {K}, m={M}", len(text.symbols), [], {"auto"}, {probe.simd})
    tools.announce(timing.job)
    search = [os.environ["KMISMATCH_BIN"], "search", "--simd", probe.simd, "-k", K]
    fuzznuc = ["fuzznuc", "-auto", "-stdout", "-complement", "-rformat", "excel", "-pmismatch", K]
    seqkit = ["seqkit", "locate", "--threads", tools.CORES, "-m", K]

    fuzznuc_seconds, others = [], []
    for index, pattern in enumerate(text.draw_bases(M, PATTERNS)):
        (_, ours), *timed = (tools.run(*search, "-p", pattern, fasta) for _ in range(RUNS + 1))
        if any(output != ours for _, output in timed):
            raise BenchmarkError(f"{timing.job}: runs for {pattern} differ")
        timing.seconds.append(median(seconds for seconds, _ in timed))

        seconds, theirs = tools.run(*fuzznuc, "-pattern", pattern, "-sequence", fasta)
        check.same_sites(pattern, M, _sites(ours), "fuzznuc", _sites(theirs, "SeqName"))
        fuzznuc_seconds.append(seconds)
        if index == 0 and not tools.QUICK:
            seconds, theirs = tools.run(*seqkit, "-p", pattern, fasta)
            check.same_sites(pattern, M, _sites(ours), "seqkit", _sites(theirs))
            alone = replace(timing, job=f"{timing.job}, one pattern")
            others.append(alone.against("seqkit locate", [seconds], None))
    return report.ratio_table([timing.against("fuzznuc", fuzznuc_seconds, GOAL), *others])


def _sites(table: str, name_column: str = "seqID") -> Iterator[Site]:
    """Read a table of hits. fuzznuc repeats its header, and keeps only a part of each name."""
    names = [name for name, _ in data.bacteria_records()]
    for cased in csv.DictReader(table.splitlines(), delimiter="\t"):
        if (given := cased[name_column]) == name_column:
            continue
        row = {column.lower(): cell for column, cell in cased.items()}
        records = [index for index, name in enumerate(names) if given in name]
        if len(records) != 1:
            raise BenchmarkError(f"{given} is the name of {len(records)} records")
        yield Site(0, records[0], int(row["start"]) - 1, row["strand"] == "+")
