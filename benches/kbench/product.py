"""Drives kmismatch through HTTP, as a user would."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from tempfile import TemporaryDirectory
from typing import Any

from kbench import server
from kbench.errors import StatusError
from kbench.paths import SCRATCH
from kbench.server import Server

MAX_LIMIT = 1_000_000
DEFAULT_LIMIT = 10_000
LOG = SCRATCH / "server.log"
TRIVIAL = {"text": "banana", "pattern": "axa", "k": 1}


@dataclass(frozen=True)
class Answer:
    """What one search found, how, and in what time (`prepare_ms + search_ms`)."""

    count: int
    positions: list[int]
    seconds: float
    algorithm: str
    simd: str
    reply: Mapping[str, Any]


@dataclass(frozen=True)
class Algorithm:
    """An entry of `/v1/algorithms`."""

    name: str
    complexity: str
    mismatches: bool
    any_alphabet: bool


@contextmanager
def serve(*flags: str, workers: int = 1) -> Iterator[Server]:
    """Run the binary that `KMISMATCH_BIN` names, with an empty store, until the block ends."""
    command = [os.environ["KMISMATCH_BIN"], "serve", "--listen", f"{server.HOST}:0"]
    command += ["--workers", str(workers), *flags]
    with (
        TemporaryDirectory(prefix="store-", dir=SCRATCH) as store,
        LOG.open("w") as log,
        server.start(command, {**os.environ, "KMISMATCH_STORE": store}, log) as running,
    ):
        yield running


def upload(
    kmismatch: Server, name: str, alphabet: str, file: bytes | Iterable[bytes]
) -> dict[str, object]:
    """Store a file, and return the fields that name it in a request."""
    kmismatch.request("PUT", f"/v1/texts/{name}?alphabet={alphabet}", file)
    return {"text_id": name}


def encode(request: Mapping[str, object]) -> bytes:
    """Return a request's body. Quoting a long text takes longer than searching it, so is cached."""
    fields = dict(request)
    text = fields.pop("text", None)
    rest = json.dumps(fields, ensure_ascii=False).encode()
    return rest if text is None else b"".join([b'{"text": ', _quote(text), b", ", rest[1:]])


@lru_cache(maxsize=2)
def _quote(text: str) -> bytes:
    return json.dumps(text, ensure_ascii=False).encode()


def search(kmismatch: Server, request: Mapping[str, object], runs: int = 1) -> list[Answer]:
    """Send the same search `runs` times."""
    body = encode({**request, "explain": True})
    replies = (kmismatch.request("POST", "/v1/search", body) for _ in range(runs))
    return [
        Answer(
            count=reply["count"],
            positions=[match["position"] for match in reply["matches"]],
            seconds=(reply["timing"]["prepare_ms"] + reply["timing"]["search_ms"]) / 1000,
            algorithm=reply["algorithm"],
            simd=reply["explain"]["simd"],
            reply=reply,
        )
        for reply in replies
    ]


def algorithms(kmismatch: Server) -> list[Algorithm]:
    """Return every algorithm but `auto`."""
    return [
        Algorithm(
            name=entry["name"],
            complexity=entry["complexity"],
            mismatches=entry["supports"]["mismatches"],
            any_alphabet=entry["supports"]["any_alphabet"],
        )
        for entry in kmismatch.request("GET", "/v1/algorithms")["algorithms"]
    ]


def attempt(kmismatch: Server, request: Mapping[str, object]) -> Answer | str:
    """Return the answer, or the code `unsupported` or `deadline_exceeded`."""
    try:
        return search(kmismatch, request)[0]
    except StatusError as error:
        code = problem_code(error)
        if code == "deadline_exceeded":
            # The job may outlive its reply. This waits for the worker in place of the next job.
            search(kmismatch, TRIVIAL)
        elif code != "unsupported":
            raise
        return code


def problem_code(error: StatusError) -> str:
    """Return the `code` of an error that kmismatch sent."""
    code: str = json.loads(error.body)["code"]
    return code
