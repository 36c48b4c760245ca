"""A store on a file system that really fills up."""

import shlex
import subprocess

import pytest

DISK_BYTES = 4 << 20


@pytest.fixture
def binary(binary, tmp_path):
    """The program, with a small tmpfs over its store. The mount ends with the process."""
    mount = f"mount -t tmpfs -o size={DISK_BYTES} tmpfs"
    trial = subprocess.run(
        f"unshare --mount {mount} .", shell=True, cwd=tmp_path, capture_output=True, text=True
    )
    if trial.returncode != 0:
        pytest.skip(f"mounting a tmpfs needs root with CAP_SYS_ADMIN: {trial.stderr.strip()}")

    # The store is the last argument that the `server` fixture gives.
    start = f'for store; do :; done; {mount} "$store" && exec "$0" "$@"'
    command = shlex.join(["unshare", "--mount", "sh", "-c", start, str(binary)])
    wrapper = tmp_path / "kmismatch"
    wrapper.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
    wrapper.chmod(0o755)
    return wrapper


def test_a_full_disk_gives_507_and_harms_nothing(client):
    assert client.put("/v1/texts/kept", content="banana").status_code == 201

    refused = client.put("/v1/texts/large", content="a" * 2 * DISK_BYTES)
    assert (refused.status_code, refused.json()["code"]) == (507, "storage_full")

    assert [text["id"] for text in client.get("/v1/texts").json()["texts"]] == ["kept"]
    found = client.post("/v1/search", json={"text_id": "kept", "pattern": "ana"})
    assert found.json()["count"] == 2
    # This fits only if the failed upload has given its room back.
    assert client.put("/v1/texts/large", content="a" * (DISK_BYTES * 3 // 4)).status_code == 201
