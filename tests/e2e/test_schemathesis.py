"""Schemathesis makes requests from the served document, and holds the answers against it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

# Every check runs. Two of them accept more statuses than they do by default.
CONFIG = """
seed = 1

[generation]
max-examples = 150
database = "none"

# A job that outlasts its `timeout_ms` gets 504: a documented answer, and no fault.
[checks.not_a_server_error]
expected-statuses = ["2xx", "3xx", "4xx", "504"]

# The schemas are kept plain for client generators, so a request can fit them and still break a rule
# between fields, such as exactly one of `text`, `text_base64` and `text_id` (422), or pass a limit
# that depends on several, such as the span of a sumset (413).
[checks.positive_data_acceptance]
expected-statuses = ["2xx", "404", "409", "413", "422", "504"]
"""


@pytest.fixture(autouse=True)
def _short_jobs(monkeypatch):
    """Keeps any job that is made up from running for long. The server inherits these."""
    monkeypatch.setenv("KMISMATCH_MAX_TIMEOUT", "2s")
    monkeypatch.setenv("KMISMATCH_LOG_LEVEL", "warn")


def test_the_server_keeps_to_its_document(server, client, tmp_path):
    # The document's examples name this text.
    client.put("/v1/texts/ecoli", content=">tiny\nGATTACA\n").raise_for_status()
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    program = Path(sys.executable).with_name("schemathesis")
    run = subprocess.run(
        [program, "run", f"{server}/openapi.json", "--url", server, "--checks", "all"],
        cwd=tmp_path,
        env={**os.environ, "no_proxy": "*"},
        timeout=600,
    )
    assert run.returncode == 0, "Schemathesis has findings; see its output below"
