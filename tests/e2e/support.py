"""What the tests of deployment share."""

import functools
import gzip
import random
import socket
import subprocess
import time
from itertools import islice
from pathlib import Path

import httpx

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]


def run(*command, **options):
    """Runs a command that must succeed, and returns its standard output."""
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=1800, **options
    )
    assert done.returncode == 0, f"{command} failed:\n{done.stdout}\n{done.stderr}"
    return done.stdout


@functools.cache
def tools():
    """The folder of the programs that tools.txt lists."""
    return Path(run(HERE / "tools").strip())


def is_free(port):
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return False
    return True


def free_ports(count, also=0):
    """Ports on loopback that are free, as are those `also` above them.

    They lie below the range that the system hands out, so that no connection takes one meanwhile.
    """
    ports = random.sample(range(12_000, 22_000), 1000)
    return list(islice((port for port in ports if is_free(port) and is_free(port + also)), count))


def eventually(what, condition, seconds=180):
    """Waits for a condition. A server that does not answer yet counts as false."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            if condition():
                return
        except httpx.TransportError:
            pass
        time.sleep(0.25)
    raise AssertionError(f"waited {seconds} s in vain until {what}")


def sequences(genome):
    """The records of a gzipped FASTA file."""
    records = gzip.decompress(genome.read_bytes()).decode().split(">")[1:]
    return ["".join(record.splitlines()[1:]).upper() for record in records]


def probes(records, count):
    """Patterns of 24 bases from all over the first record, each with one base changed."""
    first = records[0]
    windows = (first[at : at + 24] for at in range(1000, len(first), len(first) // (2 * count)))
    plain = [window for window in windows if set(window) <= set("ACGT")][:count]
    return [window[:5] + ("C" if window[5] == "A" else "A") + window[6:] for window in plain]


def forward_matches(records, pattern):
    """Each `[record, position]` with at most one mismatch: there, one half matches exactly."""
    found, half = set(), len(pattern) // 2
    for index, record in enumerate(records):
        for offset, piece in ((0, pattern[:half]), (half, pattern[half:])):
            at = offset - 1
            while (at := record.find(piece, at + 1)) >= 0:
                window = record[at - offset : at - offset + len(pattern)]
                if len(window) == len(pattern) and sum(map(str.__ne__, window, pattern)) <= 1:
                    found.add((index, at - offset))
    return [list(match) for match in sorted(found)]
