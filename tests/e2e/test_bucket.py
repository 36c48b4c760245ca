"""The store's own tests, on a real S3 server."""

import os
import re
import subprocess

import httpx
import pytest

from support import ROOT, eventually, free_ports, run, tools

KEYS = {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "secret"}
# Each part of SeaweedFS also listens this far above its own port.
GRPC_OFFSET = 10_000


@pytest.fixture
def s3(tmp_path):
    """The URL of a SeaweedFS on loopback that has the bucket `texts`."""
    parts = ["master", "volume", "filer", "s3", "admin"]
    ports = dict(zip(parts, free_ports(len(parts), also=GRPC_OFFSET), strict=True))
    command = [
        *(tools() / "weed", "mini", f"-dir={tmp_path}", "-bucket=texts"),
        *("-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"),
        *("-admin.ui=false", "-webdav=false", "-s3.port.iceberg=0", "-s3.port.lance=0"),
        *(f"-{part}.port={port}" for part, port in ports.items()),
    ]
    url = f"http://127.0.0.1:{ports['s3']}"
    bucket = f"http://127.0.0.1:{ports['filer']}/buckets/texts/"
    with subprocess.Popen(command, cwd=tmp_path, env=KEYS, stdin=subprocess.DEVNULL) as process:

        def is_ready():
            assert process.poll() is None, "SeaweedFS has stopped"
            return all(
                httpx.get(at, trust_env=False).is_success for at in (bucket, f"{url}/status")
            )

        try:
            eventually("SeaweedFS has its bucket", is_ready)
            yield url
        finally:
            process.kill()


def test_the_store_works_on_seaweedfs(s3):
    command = ["cargo", "test", "--locked", "--test", "service", "bucket", "--", "--ignored"]
    output = run(*command, cwd=ROOT, env=os.environ | KEYS | {"KMISMATCH_TEST_S3": s3})
    assert re.search(r"test result: ok\. [1-9]", output), "no test ran"
