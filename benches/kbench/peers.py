"""Runs the peers, which `benches/peers` times in its own process."""

import json
import subprocess
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from statistics import median

from kbench import server
from kbench.data import Text
from kbench.errors import BenchmarkError
from kbench.paths import PEERS


@dataclass(frozen=True)
class Peer:
    """A tool that searches. One that uses edit distance finds every match of ours, and more."""

    name: str
    argument: str
    edit_distance: bool = False


HYPERSCAN = Peer("Hyperscan", "hyperscan")
TRIPLE_ACCEL = Peer("triple_accel", "triple-accel")
SASSY = Peer("Sassy", "sassy", edit_distance=True)
MEMMEM = Peer("memchr::memmem", "memmem")


@dataclass(frozen=True)
class Outcome:
    """A peer's window starts for one pattern, in bytes and ascending, and its median time."""

    peer: Peer
    positions: list[int]
    seconds: float


def search(peer: Peer, text: Text, patterns: Sequence[str], k: int, runs: int) -> list[Outcome]:
    """Return an outcome for each pattern."""
    arguments = ["search", peer.argument, str(text.path), f"-k{k}", f"--runs={runs}"]
    outcomes = json.loads(_run(arguments, stdin=json.dumps(patterns)))
    return [Outcome(peer, each["positions"], median(each["seconds"])) for each in outcomes]


def read_seconds(text: Text, runs: int) -> float:
    """Return the median time of just reading the text from memory."""
    seconds: list[float] = json.loads(_run(["read", str(text.path), f"--runs={runs}"]))
    return median(seconds)


def discard_server() -> AbstractContextManager[server.Server]:
    """Run a bare HTTP server that discards request bodies, until the block ends."""
    return server.start([str(PEERS), "discard"])


def _run(arguments: Sequence[str], stdin: str = "") -> str:
    done = subprocess.run([PEERS, *arguments], input=stdin, capture_output=True, text=True)
    if done.returncode != 0:
        raise BenchmarkError(f"peers {' '.join(arguments)} failed: {done.stderr.strip()}")
    return done.stdout
