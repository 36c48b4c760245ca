"""Runs the named suites and prints their reports as Markdown."""

import argparse
import sys

from kbench import report, results, suites
from kbench.errors import BenchmarkError


def main() -> None:
    """Exit non-zero if an answer is wrong or a program fails. A missed goal is only reported."""
    known = suites.names()
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument(
        "suite", nargs="*", help=f"any of: {', '.join(known)} (default: all but scale)"
    )
    chosen: list[str] = parser.parse_args().suite or suites.usual()
    if unknown := [name for name in chosen if name not in known]:
        parser.error(f"no suite named {', '.join(unknown)}; choose from {', '.join(known)}")

    print(f"CPU: {report.cpu_name()}", flush=True)
    for name in chosen:
        try:
            markdown = suites.run(name)
        except BenchmarkError as error:
            sys.exit(f"suite {name} failed: {error}")
        results.save(name, markdown)
        print(f"\n## {name}\n\n{markdown}", flush=True)


if __name__ == "__main__":
    main()
