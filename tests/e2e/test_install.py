"""`cargo install` from outside the checkout gives a program that works."""

import shutil
import tarfile
import tomllib

import pytest

from support import ROOT, run

TARGET = ROOT / "target"


def from_the_package(folder):
    run("cargo", "package", "--no-verify", "--allow-dirty", "--target-dir", TARGET, cwd=ROOT)
    version = tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]
    with tarfile.open(TARGET / f"package/kmismatch-{version}.crate") as crate:
        crate.extractall(folder)
    source = folder / f"kmismatch-{version}"
    # A package's files all have one old date, so Cargo could take an earlier build for fresh.
    (source / "src/lib.rs").touch()
    return ["--path", source]


def from_git(folder):
    """A new repository of the tracked files, so that edits count before they are committed."""
    repository = folder / "repository"
    for name in run("git", "ls-files", "-z", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (repository / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, repository / name)
    git = ["git", "-C", repository, "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--no-verify", "-m", "Everything")
    return ["--git", repository.as_uri(), "kmismatch"]


@pytest.fixture(params=[from_the_package, from_git])
def binary(request, tmp_path):
    """The installed program. To be quick, it is not optimised and shares the dependencies."""
    run(
        *("cargo", "install", "--debug", "--locked", "--root", tmp_path, "--target-dir", TARGET),
        *("--config", "profile.dev.package.kmismatch.opt-level=0"),
        *("--config", "profile.dev.package.kmismatch.incremental=false"),
        *request.param(tmp_path),
        cwd=tmp_path,
    )
    return tmp_path / "bin/kmismatch"


def test_the_installed_program_serves_its_docs_and_searches(binary, client):
    assert "swagger-ui" in client.get("/docs", follow_redirects=True).text
    assert client.get("/docs/swagger-ui-bundle.js").status_code == 200
    assert "/v1/search" in client.get("/openapi.json").json()["paths"]

    found = client.post("/v1/search", json={"text": "banana", "pattern": "axa", "k": 1})
    assert [match["position"] for match in found.json()["matches"]] == [1, 3]

    rows = run(binary, "search", "-p", "Apache License", ROOT / "LICENSE-APACHE")
    assert len(rows.splitlines()) > 1
