"""Clients generated from the committed OpenAPI document, against the real server."""

import json
import os
import re
import shutil

import pytest

from support import HERE, ROOT, forward_matches, probes, run, sequences, tools

DOCUMENT = ROOT / "openapi/openapi.json"


def openapi_generator(language, folder, *options):
    generator = tools() / "openapi-generator-cli"
    run(generator, "generate", "-i", DOCUMENT, "-g", language, "-o", folder, *options)


def python_tour(folder):
    # The generator formats its output with the ruff that it finds on the path.
    run(
        *("openapi-python-client", "generate", "--path", DOCUMENT, "--fail-on-warning"),
        *("--meta", "none", "--output-path", folder / "kmismatch_client"),
        env=os.environ | {"PATH": f"{tools()}:{os.environ['PATH']}"},
        cwd=folder,
    )
    return [tools() / "python", shutil.copy(HERE / "clients/tour.py", folder)]


def typescript_tour(folder):
    openapi_generator("typescript-fetch", folder / "client")
    tour = shutil.copy(HERE / "clients/tour.ts", folder)
    # The generated type guards rely on narrowing by `in`, which Debian's TypeScript 4.8 lacks.
    strictness = ["--strict", "--noImplicitAny", "false"]
    target = ["--target", "es2020", "--module", "commonjs", "--lib", "es2020,dom"]
    run("tsc", *strictness, *target, tour, cwd=folder)
    return ["node", folder / "tour.js"]


@pytest.mark.parametrize("build", [python_tour, typescript_tour])
def test_a_generated_client_searches_uploads_exports_and_reads_errors(
    build, server, genomes, tmp_path
):
    records = sequences(genomes[0])
    patterns = probes(records, 20)
    matches = sorted(
        [*match, index]
        for index, pattern in enumerate(patterns)
        for match in forward_matches(records, pattern)
    )
    assert len(matches) >= 20

    seen = json.loads(run(*build(tmp_path), server, genomes[0], *patterns))

    assert seen["inline"] == [1, 3]
    assert seen["text"] == ["dna", sum(map(len, records))]
    assert seen["matches"] == matches
    starts = [int(line.split("\t")[1]) for line in seen["bed"].splitlines()]
    assert starts == [position for _, position, _ in matches]
    assert seen["problem"] == [404, "text_not_found"]


def test_positions_and_counts_are_64_bit_in_java(tmp_path):
    openapi_generator("java", tmp_path, "--global-property=models,modelDocs=false,modelTests=false")
    models = {path.stem: path.read_text() for path in tmp_path.rglob("*.java")}

    assert "private Long position;" in models["Match"]
    assert "private Long end;" in models["Match"]
    assert "private Long count;" in models["SearchResponse"]
    assert "private Long length;" in models["StoredText"]
    assert not [name for name, code in models.items() if re.search(r"private .*\bInteger\b", code)]
