"""The image, and both Compose files. `stack` builds the images and then runs these tests."""

import json
import os
import secrets
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx

from support import ROOT, eventually, forward_matches, free_ports, probes, run, sequences

REPLICAS = ["replica1", "replica2", "replica3"]


def inspect(container):
    return json.loads(run("docker", "inspect", container))[0]


def await_health(container):
    eventually(
        "it is healthy", lambda: inspect(container)["State"]["Health"]["Status"] == "healthy"
    )


def connect(address):
    return httpx.Client(base_url=f"http://{address}", timeout=120, trust_env=False)


class Project:
    """A Compose file, under a name and on a port of its own."""

    def __init__(self, file):
        v2 = subprocess.run(["docker", "compose", "version"], capture_output=True)
        program = ["docker", "compose"] if v2.returncode == 0 else ["docker-compose"]
        self.command = [*program, "-f", ROOT / file, "-p", f"kmismatch-{secrets.token_hex(4)}"]
        self.address = f"127.0.0.1:{free_ports(1)[0]}"
        self.environment = {
            **{name: value for name, value in os.environ.items() if "KMISMATCH_" not in name},
            "KMISMATCH_PUBLISH": self.address,
            "COMPOSE_HTTP_TIMEOUT": "300",
        }

    def __call__(self, *arguments):
        return run(*self.command, *arguments, env=self.environment)

    def container(self, service):
        return self("ps", "-q", service).strip()


@contextmanager
def started(file):
    compose = Project(file)
    bases = ["RUST_IMAGE", "RUNTIME_IMAGE", "HAPROXY_IMAGE"]
    try:
        compose("build", *(f"--build-arg={name}={os.environ[name]}" for name in bases))
        compose("up", "-d")
        yield compose
    except BaseException:
        print(compose("logs", "--no-color", "--tail=40"))
        raise
    finally:
        compose("down", "--volumes", "--rmi=local", "--timeout=1")


class Genome:
    """A file to upload, and searches of it whose answers are worked out here."""

    def __init__(self, path):
        self.path = path
        records = sequences(path)
        self.answers = {probe: forward_matches(records, probe) for probe in probes(records, 8)}

    def upload(self, client):
        assert client.put("/v1/texts/genome", content=self.path.read_bytes()).status_code == 201

    def check(self, client):
        for pattern, expected in self.answers.items():
            job = {"text_id": "genome", "pattern": pattern, "k": 1, "strand": "forward"}
            response = client.post("/v1/search", json=job | {"timeout_ms": 100_000})
            assert response.status_code == 200, response.text
            found = [[match["record"], match["position"]] for match in response.json()["matches"]]
            assert found == expected


@contextmanager
def steady_load(address, genome):
    """Searches from four clients that never retry. Yields a function that waits for some more."""
    stop, rounds = threading.Event(), []

    def search():
        with connect(address) as client:
            while not stop.wait(0.01):
                genome.check(client)
                rounds.append(None)

    def go_on():
        goal = len(rounds) + 20
        eventually("searches go on", lambda: len(rounds) >= goal or any(c.done() for c in clients))

    with ThreadPoolExecutor(4) as pool:
        clients = [pool.submit(search) for _ in range(4)]
        try:
            yield go_on
        finally:
            stop.set()
    for client in clients:
        client.result()
    print(f"{len(rounds) * len(genome.answers)} searches, all right")


def await_searches(container):
    """Waits until the balancer sends a replica new searches."""
    since = f"--since={time.time():.3f}"

    def has_searched():
        log = subprocess.run(["docker", "logs", since, container], capture_output=True, text=True)
        return "/v1/search" in log.stderr

    eventually("the replica gets searches", has_searched)


def test_the_image_sizes_itself_from_the_limits_of_its_container():
    address = f"127.0.0.1:{free_ports(1)[0]}"
    flags = ["--cpus=1", "--memory=512m", "--read-only", f"--publish={address}:8080"]
    container = run("docker", "create", *flags, os.environ["KMISMATCH_IMAGE"]).strip()
    try:
        run("docker", "start", container)
        await_health(container)
        with connect(address) as client:
            metrics = client.get("/metrics").text.splitlines()
        assert "kmismatch_workers 1" in metrics
        assert f"kmismatch_memory_limit_bytes {256 << 20}" in metrics
        assert run("docker", "exec", container, "id", "-u").strip() == "10001"
        run("docker", "exec", container, "test", "-s", "/etc/ssl/certs/ca-certificates.crt")
    finally:
        run("docker", "rm", "--force", "--volumes", container)


def test_one_server_stops_cleanly_and_keeps_its_texts(genomes):
    genome = Genome(genomes[0])
    with started("docker-compose.yml") as compose, connect(compose.address) as client:
        container = compose.container("kmismatch")
        await_health(container)
        assert inspect(container)["HostConfig"]["ReadonlyRootfs"]
        genome.upload(client)
        genome.check(client)

        compose("stop")
        assert inspect(container)["State"]["ExitCode"] == 0

        compose("down")
        compose.environment["KMISMATCH_API_KEY"] = "sesame"
        compose("up", "-d")
        await_health(compose.container("kmismatch"))
        assert client.get("/v1/texts").status_code == 401
        client.headers["Authorization"] = "Bearer sesame"
        genome.check(client)


def check_large_transfers(client):
    """An upload of several parts and unknown length, and an export far beyond any buffer."""
    block = b"A" * 60 + b"CGT\n"
    chunks = [b">large\n", *[block * 16384] * 40]
    assert client.put("/v1/texts/large", content=iter(chunks)).status_code == 201
    job = {"text_id": "large", "pattern": "ACGT", "strand": "forward", "format": "bed"}
    with client.stream("POST", "/v1/export", json=job | {"timeout_ms": 100_000}) as response:
        assert response.status_code == 200
        assert sum(chunk.count(b"\n") for chunk in response.iter_bytes()) == 16384 * 40
    assert client.delete("/v1/texts/large").status_code == 204


def test_no_search_fails_while_replicas_die_and_restart(genomes):
    genome = Genome(genomes[0])
    with started("deploy/docker-compose.yml") as compose, connect(compose.address) as client:
        eventually("the store answers", lambda: client.get("/v1/texts").is_success)
        genome.upload(client)
        genome.check(client)
        check_large_transfers(client)

        replicas = [compose.container(name) for name in REPLICAS]
        with steady_load(compose.address, genome) as go_on:
            for replica in replicas:
                await_searches(replica)

            run("docker", "kill", replicas[0])
            go_on()
            run("docker", "start", replicas[0])
            await_searches(replicas[0])

            for replica in replicas:
                run("docker", "stop", "-t", "60", replica)
                assert inspect(replica)["State"]["ExitCode"] == 0
                go_on()
                run("docker", "start", replica)
                await_searches(replica)

        # Without the replicas' copies, the text can come only from the bucket.
        copies = [mount["Name"] for replica in replicas for mount in inspect(replica)["Mounts"]]
        compose("down")
        run("docker", "volume", "rm", *copies)
        compose("up", "-d")
        job = {"text_id": "genome", "pattern": "GATTACA", "limit": 0}
        eventually("the text is back", lambda: client.post("/v1/search", json=job).is_success)
        genome.check(client)
