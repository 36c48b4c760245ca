"""How soon a deadline or a hang-up stops a job: of every algorithm, and of the largest requests.

`KBENCH_QUICK=1` takes two algorithms only.
"""

import base64
import json
import time
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from http.client import HTTPConnection

from kbench import data, product, report, tools
from kbench.errors import BenchmarkError
from kbench.server import HOST, Server

GOAL = 0.1
# A reply or a free slot that takes this many seconds is not waited for.
PATIENCE = 10
# Pattern length, patterns, text length. A text of three times the pattern is one block.
SHAPES = [(1000, 100, 3_000_000), (100_000, 1, 300_000), (1_000_000, 1, 3_000_000)]
# A job is stopped after a second, and at these shares of that or of its whole time, if less.
HORIZON, SHARES = 1.0, (0.15, 0.5)


@dataclass
class Delays:
    """The seconds by which jobs outlived their deadlines, and their clients."""

    deadline: list[float] = field(default_factory=list)
    hang_up: list[float] = field(default_factory=list)
    is_supported: bool = False

    @property
    def met(self) -> bool:
        """Whether every job stopped in time."""
        return all(delay <= GOAL for delay in self.deadline + self.hang_up)

    def __str__(self) -> str:
        """Give the worst of each, in milliseconds."""
        if not self.is_supported:
            return "unsupported"
        both = (self.deadline, self.hang_up)
        return " / ".join(f"{max(each) * 1e3:.0f}" if each else "-" for each in both)


@dataclass(frozen=True)
class Job:
    """A route, and a request for it that lacks only its timeout."""

    path: str
    body: bytes

    def begin(self, kmismatch: Server, timeout_ms: int) -> HTTPConnection:
        """Send the request, and leave its reply unread."""
        connection = HTTPConnection(HOST, kmismatch.port, timeout=2 * HORIZON + PATIENCE)
        head = b'{"timeout_ms": %d, ' % timeout_ms
        length = {"Content-Length": str(len(head) + len(self.body) - 1)}
        connection.request("POST", self.path, [head, memoryview(self.body)[1:]], length)
        return connection


def run() -> str:
    """Stop each job at several points of its course."""
    return (
        "The most milliseconds from a deadline to the reply / from a hang-up to a free slot. "
        f"The goal is {GOAL * 1e3:.0f}, and the wait ends at {PATIENCE * 1000:,}. "
        f"A dash means that every job ended first.\n\n{_algorithms()}\n\n{_requests()}"
    )


def _algorithms() -> str:
    with product.serve() as kmismatch:
        names = ["auto", *(each.name for each in product.algorithms(kmismatch))]
    rows = []
    for name in ["kangaroo", "convolution"] if tools.QUICK else names:
        tools.announce(f"deadlines and hang-ups of {name}")
        cells = [_delays(name, *shape) for shape in SHAPES]
        rows.append([f"`{name}`", *map(str, cells), report.verdict(all(x.met for x in cells))])
    return report.table(["Algorithm", *(f"m={m:,}" for m, _, _ in SHAPES), "Met"], rows)


def _delays(algorithm: str, m: int, count: int, n: int) -> Delays:
    delays = Delays()
    # Real bases are hard on suffix sorting, and a repeat on filters and early exits.
    for text in (data.bacteria().symbols[:n], "TTAGGG" * (n // 6)):
        # A job that does not stop must not hold up the next one, so each text has its own server.
        with product.serve() as kmismatch:
            request = product.upload(kmismatch, "text", "dna", text.encode())
            patterns = [{"pattern": text[start : start + m]} for start in range(count)]
            request |= {"patterns": patterns, "algorithm": algorithm}
            request |= {"strand": "forward", "limit": 0}
            for k in (m // 10, 0):
                if _stop(kmismatch, Job("/v1/search", product.encode({**request, "k": k})), delays):
                    break
    return delays


def _requests() -> str:
    rows = []
    for name, path, request in _large_requests():
        tools.announce(f"deadlines and hang-ups of {name}")
        with product.serve() as kmismatch:
            _stop(kmismatch, Job(path, product.encode(request)), delays := Delays())
        rows.append([name, str(delays), report.verdict(delays.met)])
    return report.table(["Request", "Delays", "Met"], rows)


def _large_requests() -> Iterator[tuple[str, str, Mapping[str, object]]]:
    bases = data.bacteria().symbols
    search = {"alphabet": "dna", "pattern": bases[:20], "k": 3}
    fasta = data.bacteria_fasta().read_text()
    yield "245 MB of FASTA in `text`", "/v1/search", {**search, "text": 5 * fasta}
    encoded = base64.b64encode(4 * fasta.encode()).decode()
    yield "260 MB of `text_base64`", "/v1/search", {**search, "text_base64": encoded}
    patterns = [{"pattern": bases[start : start + 20]} for start in range(1_000_000)]
    many = {"alphabet": "dna", "text": bases[:100_000], "patterns": patterns, "k": 1}
    yield "a million patterns", "/v1/search", many
    members = list(range(0, 1 << 23, 8))
    yield "sums that span 16 million", "/v1/sumset", {"a": members, "b": members}


def _stop(kmismatch: Server, job: Job, delays: Delays) -> bool:
    """Stop a job at several points of its course. Return false if it is unsupported."""
    span = HORIZON
    for share in (1, *SHARES):
        timeout_ms = 1 + int(1000 * share * span)
        seconds = _time_reply(kmismatch, job, timeout_ms)
        if seconds is None:
            return False
        delays.is_supported = True
        if (late := seconds - timeout_ms / 1000) >= 0:
            delays.deadline.append(min(late, PATIENCE))
        if seconds >= PATIENCE:
            return True
        if share == 1:
            span = min(span, seconds)
    for share in SHARES:
        with closing(job.begin(kmismatch, 600_000)):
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


def _time_reply(kmismatch: Server, job: Job, timeout_ms: int) -> float | None:
    """Return the seconds from the request's last byte to its reply, or none if unsupported."""
    with closing(job.begin(kmismatch, timeout_ms)) as connection:
        start = time.perf_counter()
        try:
            response = connection.getresponse()
        except TimeoutError:
            return time.perf_counter() - start
        seconds, answer = time.perf_counter() - start, json.load(response)
    if answer.get("code") == "unsupported":
        return None
    found = answer.get("count") or answer.get("sums")
    if answer.get("code") != "deadline_exceeded" and not found:
        raise BenchmarkError(f"{job.path} found nothing: {answer!s:.2000}")
    return seconds


def _is_busy(kmismatch: Server) -> bool:
    with closing(HTTPConnection(HOST, kmismatch.port, timeout=PATIENCE)) as connection:
        connection.request("GET", "/metrics")
        lines = connection.getresponse().read().decode().splitlines()
    return not {"kmismatch_admitted_jobs 0", "kmismatch_busy_workers 0"} <= set(lines)
