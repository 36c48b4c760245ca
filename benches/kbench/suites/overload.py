"""The server at ten times its capacity, and how soon a deadline or a hang-up stops a job.

`KBENCH_SECONDS` shortens the flood. `KBENCH_QUICK=1` stops the jobs of one algorithm only.
"""

import asyncio
import json
import os
import random
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from http import HTTPStatus
from http.client import HTTPConnection
from itertools import cycle
from statistics import median, quantiles

from kbench import data, oracle, product, report, tools
from kbench.errors import BenchmarkError
from kbench.server import HOST, Server

MIB = 1 << 20
FLOOD_SECONDS = float(os.environ.get("KBENCH_SECONDS", 120))
RATE_SECONDS = FLOOD_SECONDS / 12
OVERLOAD, WORKERS, QUEUE, MEMORY = 10, 2, 16, 128 * MIB
HEALTH_GOAL, GROWTH_GOAL, RECOVERY_GOAL, STOP_GOAL = 0.05, 1.1, 0.9, 0.1
# A reply or a free slot that takes this many seconds is not waited for.
PATIENCE = 10
# Pattern length, patterns, text length. A text of three times the pattern is one block.
SHAPES = [(1000, 100, 3_000_000), (100_000, 1, 300_000), (1_000_000, 1, 3_000_000)]
# A job is stopped after a second, and at these shares of that or of its whole time, if less.
HORIZON, SHARES = 1.0, (0.15, 0.5)


def run() -> str:
    """Flood one server, then stop the jobs of every algorithm."""
    return f"{_overload()}\n\n{_stops()}"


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


def _overload() -> str:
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


@dataclass
class Delays:
    """The seconds by which jobs outlived their deadlines, and their clients."""

    deadline: list[float] = field(default_factory=list)
    hang_up: list[float] = field(default_factory=list)
    is_supported: bool = False

    def __str__(self) -> str:
        """Give the worst of each, in milliseconds."""
        if not self.is_supported:
            return "unsupported"
        both = (self.deadline, self.hang_up)
        return " / ".join(f"{max(each) * 1e3:.0f}" if each else "-" for each in both)


def _stops() -> str:
    with product.serve("--log-level", "warn") as kmismatch:
        names = ["auto", *(each.name for each in product.algorithms(kmismatch))]
    rows = []
    for name in ["kangaroo"] if tools.QUICK else names:
        tools.announce(f"deadlines and hang-ups of {name}")
        cells = [_delays(name, *shape) for shape in SHAPES]
        met = all(delay <= STOP_GOAL for each in cells for delay in each.deadline + each.hang_up)
        rows.append([f"`{name}`", *map(str, cells), report.verdict(met)])
    header = ["Algorithm", *(f"m={m:,}" for m, _, _ in SHAPES), "Met"]
    return (
        "The most milliseconds from a deadline to the reply / from a hang-up to a free slot. "
        f"The goal is {STOP_GOAL * 1e3:.0f}, and the wait ends at {PATIENCE * 1000:,}. "
        f"A dash means that every job ended first.\n\n{report.table(header, rows)}"
    )


def _delays(algorithm: str, m: int, count: int, n: int) -> Delays:
    delays = Delays()
    # Real bases are hard on suffix sorting, and a repeat on filters and early exits.
    for text in (data.bacteria().symbols[:n], "TTAGGG" * (n // 6)):
        # A job that does not stop must not hold up the next one, so each text has its own server.
        with product.serve("--log-level", "warn") as kmismatch:
            request = product.upload(kmismatch, "text", "dna", text.encode())
            patterns = [{"pattern": text[start : start + m]} for start in range(count)]
            request |= {"patterns": patterns, "algorithm": algorithm}
            request |= {"strand": "forward", "limit": 0}
            for k in (m // 10, 0):
                if _stop(kmismatch, {**request, "k": k}, delays):
                    delays.is_supported = True
                    break
    return delays


def _stop(kmismatch: Server, request: Mapping[str, object], delays: Delays) -> bool:
    """Stop a job at several points of its course. Return false if it is unsupported."""
    span = HORIZON
    for share in (1, *SHARES):
        timeout_ms = 1 + int(1000 * share * span)
        seconds = _time_reply(kmismatch, {**request, "timeout_ms": timeout_ms})
        if seconds is None:
            return False
        if (late := seconds - timeout_ms / 1000) >= 0:
            delays.deadline.append(min(late, PATIENCE))
        if seconds >= PATIENCE:
            return True
        if share == 1:
            span = min(span, seconds)
    for share in SHARES:
        with closing(_begin(kmismatch, {**request, "timeout_ms": 600_000})):
            time.sleep(share * span)
            if not _is_busy(kmismatch):
                continue
        start = time.perf_counter()
        while _is_busy(kmismatch) and time.perf_counter() - start < PATIENCE:
            time.sleep(0.001)
        delays.hang_up.append(min(time.perf_counter() - start, PATIENCE))
        if delays.hang_up[-1] >= PATIENCE:
            break
    return True


def _begin(kmismatch: Server, request: Mapping[str, object]) -> HTTPConnection:
    connection = HTTPConnection(HOST, kmismatch.port, timeout=2 * HORIZON + PATIENCE)
    connection.request("POST", "/v1/search", product.encode(request))
    return connection


def _time_reply(kmismatch: Server, request: Mapping[str, object]) -> float | None:
    """Return the seconds from the request's last byte to its reply, or none if unsupported."""
    with closing(_begin(kmismatch, request)) as connection:
        start = time.perf_counter()
        try:
            response = connection.getresponse()
        except TimeoutError:
            return time.perf_counter() - start
        seconds, answer = time.perf_counter() - start, json.load(response)
    if answer.get("code") == "unsupported":
        return None
    if answer.get("code") != "deadline_exceeded" and not answer.get("count"):
        raise BenchmarkError(f"{request['algorithm']} missed its own text: {answer!s:.2000}")
    return seconds


def _is_busy(kmismatch: Server) -> bool:
    with closing(HTTPConnection(HOST, kmismatch.port, timeout=PATIENCE)) as connection:
        connection.request("GET", "/metrics")
        lines = connection.getresponse().read().decode().splitlines()
    return not {"kmismatch_admitted_jobs 0", "kmismatch_busy_workers 0"} <= set(lines)
