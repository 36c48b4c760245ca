"""What the end-to-end tests share: the program, a running server, and real data.

`run` starts them. It lists the Debian packages that they need, as tools and as data.
"""

import os
import select
import subprocess
from pathlib import Path

import httpx
import pytest

DATA = Path(__file__).resolve().parents[2] / "target/bench/data"
START_SECONDS = 30


@pytest.fixture(scope="session")
def binary():
    """The path of the program under test."""
    if "KMISMATCH_BIN" not in os.environ:
        pytest.fail("KMISMATCH_BIN is not set; start the tests with tests/e2e/run")
    return Path(os.environ["KMISMATCH_BIN"]).resolve(strict=True)


@pytest.fixture
def server(binary, tmp_path_factory):
    """The URL of a server of the test's own, with an empty store."""
    store = tmp_path_factory.mktemp("store")
    command = [binary, "serve", "--listen", "127.0.0.1:0", "--store", store]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            ready, _, _ = select.select([process.stdout], [], [], START_SECONDS)
            line = process.stdout.readline() if ready else ""
            assert line.startswith("listening on http://"), "the server did not start"
            yield line.split()[-1]
            assert process.poll() is None, "the server died during the test"
        finally:
            process.kill()


@pytest.fixture
def client(server):
    """An HTTP client for `server`."""
    with httpx.Client(base_url=server, timeout=120, trust_env=False) as client:
        yield client


@pytest.fixture(scope="session")
def data():
    """The folder in which each of `run`'s data packages is unpacked, under its own name."""
    return DATA


@pytest.fixture(scope="session")
def genomes(data):
    """The bacteria data: 16 gzipped FASTA files, with 48 million bases in 20 records."""
    examples = data / "ragout-examples/usr/share/doc/ragout/examples"
    paths = sorted(examples.glob("*/references/*.fasta.gz"))
    assert len(paths) == 16, f"expected 16 genomes in {examples}"
    return paths
