"""What the service adds to the engine: threads, the cost of a request, and large bodies."""

import re
import time
from collections.abc import Mapping
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from kbench import check, data, oracle, peers, product, report, tools
from kbench.errors import BenchmarkError
from kbench.paths import SCRATCH
from kbench.race import PATTERNS, RUNS
from kbench.server import HOST, Server

THREADS_GOAL, REQUESTS_GOAL, INLINE_GOAL = 1.7, 0.5, 3
ROUNDS, ROUND_SECONDS, CONNECTIONS = 3, 2, 32

POST = """
wrk.method = "POST"
wrk.body = '{"text":"banana","pattern":"axa","k":1}'
"""
# Reading replies slows wrk, so this runs apart from the timed rounds, under the same load.
CHECK = """
function response(status, headers, body)
  if not body:find('"count":2,.*"position":1,.*"position":3,') then
    print("Wrong answer: " .. body)
    wrk.thread:stop()
  end
end
"""


def run() -> str:
    """Measure each job in turns with its baseline."""
    rows = [_threads(), _small_jobs(), *_inline()]
    return report.table(["Job", "Measured", "Baseline", "Ratio", "Goal", "Met"], rows)


def _threads() -> list[str]:
    m, k = 1000, 100
    job = f"{PATTERNS} patterns m={m} k={k} in one job, two workers"
    tools.announce(job)
    text = data.bacteria()
    patterns = text.draw_bases(m, PATTERNS)
    query = {"patterns": [{"pattern": pattern} for pattern in patterns], "k": k}
    with product.serve(workers=1) as one, product.serve(workers=2) as two:
        for server in (one, two):
            query |= product.upload(server, "bacteria", "dna", text.symbols.encode())
        first, *pairs = (
            (product.search(one, query)[0], product.search(two, query)[0]) for _ in range(RUNS + 1)
        )
    if not set(map(text.symbols.find, patterns)) <= set(first[0].positions):
        raise BenchmarkError(f"{job}: a pattern is not found where it was drawn")
    if any(each.reply["matches"] != first[0].reply["matches"] for pair in pairs for each in pair):
        raise BenchmarkError(f"{job}: the runs differ")
    alone, shared = (median(each.seconds for each in side) for side in zip(*pairs, strict=True))
    cells = [job, f"{shared * 1e3:.0f} ms", f"{alone * 1e3:.0f} ms on one"]
    return cells + _at_least(alone / shared, THREADS_GOAL)


def _small_jobs() -> list[str]:
    job = f"small jobs on {CONNECTIONS} connections"
    tools.announce(job)
    with product.serve(workers=tools.CORES) as kmismatch:
        _wrk(kmismatch, "/v1/search", POST + CHECK, seconds=1)
        pairs = [
            (_wrk(kmismatch, "/v1/search", POST), _wrk(kmismatch, "/healthz"))
            for _ in range(ROUNDS)
        ]
    jobs, health = map(median, zip(*pairs, strict=True))
    cells = [job, f"{jobs:,.0f} a second", f"{health:,.0f} for `/healthz`"]
    return cells + _at_least(jobs / health, REQUESTS_GOAL)


def _wrk(server: Server, route: str, script: str = "", seconds: int = ROUND_SECONDS) -> float:
    """Return requests a second, and fail if any went wrong."""
    with TemporaryDirectory(dir=SCRATCH) as folder:
        path = Path(folder, "script.lua")
        path.write_text(script)
        load = ["-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "-s", path]
        _, output = tools.run("wrk", *load, f"http://{HOST}:{server.port}{route}")
    if re.search("Wrong answer|Non-2xx|Socket errors", output):
        raise BenchmarkError(f"wrk on {route}: {output[:2000]}")
    return float(output.partition("Requests/sec:")[2].split()[0])


def _inline() -> list[list[str]]:
    m, k = 20, 3
    text = data.bacteria()
    [pattern] = text.draw_bases(m, 1)
    expected = oracle.search(oracle.code_points(text.symbols), pattern, k)
    rows = []
    with product.serve() as kmismatch, peers.discard_server() as bare:
        for options in ({"alphabet": "unicode"}, {"alphabet": "dna", "strand": "forward"}):
            job = f"bacteria inline as {options['alphabet']}, m={m} k={k}"
            tools.announce(job)
            request = {"text": text.symbols, "pattern": pattern, "k": k, **options}
            [full] = product.search(kmismatch, request)
            check.equal(job, full, "brute force", len(expected), expected)
            body = product.encode(request)
            _post(bare, body)
            pairs = [(_post(kmismatch, body), _post(bare, body)) for _ in range(2 * RUNS - 1)]
            if any(reply["matches"] != full.reply["matches"] for (_, reply), _ in pairs):
                raise BenchmarkError(f"{job}: the runs differ")
            ours = median(seconds for (seconds, _), _ in pairs)
            floor = median(seconds for _, (seconds, _) in pairs)
            cells = [job, f"{ours * 1e3:.1f} ms", f"{floor * 1e3:.1f} ms to discard"]
            met = report.verdict(ours / floor <= INLINE_GOAL)
            rows.append([*cells, f"{ours / floor:.2f}", f"at most {INLINE_GOAL}", met])
    return rows


def _post(server: Server, body: bytes) -> tuple[float, Mapping[str, Any]]:
    start = time.perf_counter()
    reply = server.request("POST", "/v1/search", body)
    return time.perf_counter() - start, reply


def _at_least(ratio: float, goal: float) -> list[str]:
    return [f"{ratio:.2f}", f"at least {goal}", report.verdict(ratio >= goal)]
