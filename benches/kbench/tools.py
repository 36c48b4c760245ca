"""Runs whole commands and times them."""

import os
import subprocess
import sys
import time

from kbench.errors import BenchmarkError

CORES = len(os.sched_getaffinity(0))
# Leaves out the slowest peer runs, for use while tuning.
QUICK = os.environ.get("KBENCH_QUICK") == "1"
PACKAGES = {"bowtie-build": "bowtie", "fuzznuc": "emboss"}


def run(*command: object, stdin: str = "") -> tuple[float, str]:
    """Return the seconds from a command's start to its exit, and its output."""
    words = list(map(str, command))
    start = time.perf_counter()
    try:
        done = subprocess.run(words, input=stdin, capture_output=True, text=True)
    except FileNotFoundError as error:
        cure = f"sudo apt-get install {PACKAGES.get(words[0], words[0])}"
        raise BenchmarkError(f"{words[0]} is missing. Run: {cure}") from error
    seconds = time.perf_counter() - start
    if done.returncode != 0:
        raise BenchmarkError(f"{words[0]} exited with {done.returncode}: {done.stderr.strip()}")
    return seconds, done.stdout


def announce(job: object) -> None:
    """Show progress, apart from the report."""
    print(f"measuring {job}", file=sys.stderr)
