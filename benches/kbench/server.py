"""Starts a server on a free loopback port and talks to it."""

import json
import subprocess
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any, TextIO

from kbench.errors import BenchmarkError, StatusError

HOST = "127.0.0.1"
ANNOUNCEMENT = f"listening on http://{HOST}:"
TIMEOUT_SECONDS = 3600


@dataclass(frozen=True)
class Server:
    """A running server."""

    port: int
    pid: int

    def request(
        self, method: str, path: str, body: bytes | Iterable[bytes] | None = None
    ) -> dict[str, Any]:
        """Return the JSON reply, or fail unless the status is a success."""
        try:
            with closing(HTTPConnection(HOST, self.port, timeout=TIMEOUT_SECONDS)) as connection:
                connection.request(method, path, body)
                response = connection.getresponse()
                content = response.read()
        except (OSError, HTTPException) as error:
            raise BenchmarkError(f"{method} {path} got no reply: {error}") from error
        if response.status >= HTTPStatus.MULTIPLE_CHOICES:
            raise StatusError(f"{method} {path}", response.status, content.decode(errors="replace"))
        return json.loads(content) if content else {}

    def peak_memory(self) -> int:
        """Return the most bytes that the process has had resident."""
        return self._memory("VmHWM")

    def anonymous_memory(self) -> int:
        """Return the resident bytes that no file backs."""
        return self._memory("RssAnon")

    def _memory(self, field: str) -> int:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.partition(f"{field}:")[2].split()[0]) * 1024


@contextmanager
def start(
    command: Sequence[str], env: Mapping[str, str] | None = None, log: TextIO | None = None
) -> Iterator[Server]:
    """Run `command`, whose first line of output is its address, until the block ends."""
    with subprocess.Popen(
        command, env=env, stdout=subprocess.PIPE, stderr=log, text=True
    ) as process:
        try:
            line = process.stdout.readline() if process.stdout else ""
            if not line.startswith(ANNOUNCEMENT):
                raise BenchmarkError(f"{command[0]} printed {line!r} in place of its address")
            yield Server(int(line.removeprefix(ANNOUNCEMENT)), process.pid)
        finally:
            process.kill()
