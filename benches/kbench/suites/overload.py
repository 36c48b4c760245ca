"""The server at ten times its capacity. `KBENCH_SECONDS` shortens the flood."""

import asyncio
import json
import os
import random
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from http import HTTPStatus
from itertools import cycle
from statistics import median, quantiles

from kbench import data, oracle, product, report, tools
from kbench.errors import BenchmarkError
from kbench.server import HOST, Server

MIB = 1 << 20
FLOOD_SECONDS = float(os.environ.get("KBENCH_SECONDS", 120))
RATE_SECONDS = FLOOD_SECONDS / 12
OVERLOAD, WORKERS, QUEUE, MEMORY = 10, 2, 16, 128 * MIB
HEALTH_GOAL, GROWTH_GOAL, RECOVERY_GOAL = 0.05, 1.1, 0.9
# A reply that takes this many seconds is not waited for.
PATIENCE = 10


@dataclass(frozen=True)
class Job:
    """A search, and the positions that brute force finds for it."""

    request: Mapping[str, object]
    positions: list[int]

    def message(self, timeout_ms: int) -> bytes:
        """Return the whole HTTP request."""
        body = product.encode({**self.request, "timeout_ms": timeout_ms})
        head = f"POST /v1/search HTTP/1.1\r\nHost: {HOST}\r\nConnection: close\r\n"
        return f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body


def _jobs() -> list[Job]:
    """Return jobs so slow that one Python process can offer ten times too many."""
    m, k = 200, 60
    text = data.bacteria().symbols[:100_000]
    codes = oracle.code_points(text)
    patterns = [text[start : start + m] for start in range(0, len(text), len(text) // 8)]
    fields = {"text": text, "k": k, "algorithm": "kangaroo"}
    return [Job({**fields, "pattern": each}, oracle.search(codes, each, k)) for each in patterns]


def run() -> str:
    """Flood one server, and measure its rate before and after."""
    tools.announce(f"{OVERLOAD} times the capacity for {FLOOD_SECONDS:g} s")
    jobs = _jobs()
    flags = ["--queue", str(QUEUE), "--memory", str(MEMORY), "--log-level", "warn"]
    # The watcher has a process of its own, so that it never waits for the flood's event loop.
    with product.serve(*flags, workers=WORKERS) as kmismatch, ProcessPoolExecutor(1) as watcher:
        bound = kmismatch.peak_memory() + MEMORY
        before = asyncio.run(_rate(kmismatch, jobs))
        watching = watcher.submit(_watch, kmismatch)
        statuses, offered = asyncio.run(_flood(kmismatch, jobs, before))
        latencies, memory = watching.result()
        after = asyncio.run(_rate(kmismatch, jobs))
        peak = kmismatch.peak_memory()

    quarter = len(memory) // 4
    early, late = median(memory[quarter : 2 * quarter]), median(memory[-quarter:])
    health = [median(latencies), quantiles(latencies, n=100, method="inclusive")[-1]]
    rows = [
        (
            "Requests offered",
            f"{offered:.0f} a second, {offered / before:.1f} times the capacity",
            f"{OVERLOAD} times",
            offered >= 0.95 * OVERLOAD * before,
        ),
        (
            "Replies: right, 429, 504",
            "; ".join(f"{statuses[status]:,}" for status in (200, 429, 504)),
            "no others",
            True,
        ),
        (
            "`/healthz`: median, p99, maximum",
            "; ".join(f"{each * 1e3:.1f}" for each in [*health, max(latencies)]) + " ms",
            f"at most {HEALTH_GOAL * 1e3:.0f} ms",
            max(latencies) <= HEALTH_GOAL,
        ),
        (
            "Peak resident memory",
            f"{peak / MIB:.0f} MiB",
            f"at most {bound / MIB:.0f} MiB: idle plus `--memory`",
            peak <= bound,
        ),
        (
            "Median heap: second quarter, last quarter",
            f"{early / MIB:.1f}; {late / MIB:.1f} MiB",
            f"at most {GROWTH_GOAL} times",
            late <= GROWTH_GOAL * early,
        ),
        (
            "Jobs a second: before, after",
            f"{before:.1f}; {after:.1f}",
            f"at least {RECOVERY_GOAL} times",
            after >= RECOVERY_GOAL * before,
        ),
    ]
    cells = [[name, measured, goal, report.verdict(met)] for name, measured, goal, met in rows]
    setting = f"`--workers {WORKERS} --queue {QUEUE} --memory {MEMORY // MIB}MiB`"
    table = report.table(["Figure", "Measured", "Goal", "Met"], cells)
    return f"Random arrivals for {FLOOD_SECONDS:g} s, with {setting}.\n\n{table}"


async def _send(kmismatch: Server, job: Job, timeout_ms: int) -> int:
    """Return the status, and fail unless the reply is a right answer, a 429 or a 504."""
    try:
        async with asyncio.timeout(timeout_ms / 1000 + PATIENCE):
            reader, writer = await asyncio.open_connection(HOST, kmismatch.port)
            with closing(writer):
                writer.write(job.message(timeout_ms))
                reply = await reader.read()
        head, _, body = reply.partition(b"\r\n\r\n")
        status, answer = int(head[9:12]), json.loads(body)
    except (OSError, ValueError) as error:
        raise BenchmarkError(f"a search got no whole reply: {error!r}") from error
    if status == HTTPStatus.OK:
        positions = [match["position"] for match in answer["matches"]]
        is_right = (answer["count"], positions) == (len(job.positions), job.positions)
    elif status == HTTPStatus.TOO_MANY_REQUESTS:
        is_right = b"\r\nretry-after:" in head.lower()
    else:
        is_right = status == HTTPStatus.GATEWAY_TIMEOUT
    if not is_right:
        raise BenchmarkError(f"a search got a wrong reply: {reply[:2000]!r}")
    return status


async def _rate(kmismatch: Server, jobs: Sequence[Job]) -> float:
    """Return the jobs a second for just enough clients to keep every worker busy."""
    turns, start = cycle(jobs), time.perf_counter()

    async def client() -> int:
        done = 0
        while time.perf_counter() - start < RATE_SECONDS:
            if (status := await _send(kmismatch, next(turns), 30_000)) != HTTPStatus.OK:
                raise BenchmarkError(f"a search got status {status} without any overload")
            done += 1
        return done

    counts = await asyncio.gather(*(client() for _ in range(2 * WORKERS)))
    return sum(counts) / (time.perf_counter() - start)


async def _flood(
    kmismatch: Server, jobs: Sequence[Job], capacity: float
) -> tuple[Counter[int], float]:
    """Send jobs whatever becomes of earlier ones. Return the statuses and the rate achieved."""
    generator = random.Random(data.SEED)
    # One job in four has half the time that a full queue takes, so that deadlines pass too.
    timeouts = cycle([30_000] * 3 + [1 + int(1000 * QUEUE / capacity / 2)])
    statuses: Counter[int] = Counter()

    async def arrive(job: Job, timeout_ms: int) -> None:
        status = await _send(kmismatch, job, timeout_ms)
        statuses[status] += 1

    start, due = time.perf_counter(), 0.0
    try:
        async with asyncio.TaskGroup() as group:
            while (elapsed := time.perf_counter() - start) < FLOOD_SECONDS:
                await asyncio.sleep(due - elapsed)
                while due <= time.perf_counter() - start:
                    group.create_task(arrive(generator.choice(jobs), next(timeouts)))
                    due += generator.expovariate(OVERLOAD * capacity)
    except* BenchmarkError as errors:
        raise errors.exceptions[0] from None
    return statuses, statuses.total() / elapsed


def _watch(kmismatch: Server) -> tuple[list[float], list[int]]:
    """Sample the seconds for `/healthz` on a new connection, and the bytes that no file backs."""
    latencies, memory = [], []
    end = time.perf_counter() + FLOOD_SECONDS
    while (start := time.perf_counter()) < end:
        kmismatch.request("GET", "/healthz")
        latencies.append(time.perf_counter() - start)
        memory.append(kmismatch.anonymous_memory())
        time.sleep(0.02)
    return latencies, memory
