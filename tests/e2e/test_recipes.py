"""Runs the commands of docs/recipes.md, and compares what they print with what the page shows.

In a `console` block, a line that starts with `$ ` is a command, and the indented lines right after
it continue it. The other lines are its output. Each section runs by itself, in a new folder.
"""

import os
import re
import subprocess
from pathlib import Path

import pytest

PAGE = (Path(__file__).resolve().parents[2] / "docs/recipes.md").read_text()
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
STEP = re.compile(r"^\$ (.*\n(?: .*\n)*)((?:(?!\$ ).*\n)*)", re.MULTILINE)


def blocks(text, language):
    return "".join(body for tag, body in BLOCK.findall(text) if tag == language)


def recipes():
    """Each section that has commands, as pairs of a command and its output."""
    for section in PAGE.split("\n## "):
        if steps := STEP.findall(blocks(section, "console")):
            yield pytest.param(steps, id=section.splitlines()[0].replace(" ", "_"))


def test_page_has_its_recipes():
    assert len(list(recipes())) >= 4


@pytest.mark.parametrize("steps", list(recipes()))
def test_recipe_prints_what_the_page_shows(steps, binary, server, data, tmp_path):
    # In place of the page's set-up, whose packages `run` has fetched already.
    for package in re.search(r"for package in (.*); do", blocks(PAGE, "sh"))[1].split():
        (tmp_path / package).symlink_to((data / package).resolve(strict=True))
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/kmismatch").symlink_to(binary)
    path = f"{tmp_path / 'bin'}:{os.environ['PATH']}"

    for command, shown in steps:
        local = command.replace("localhost:8080", server.removeprefix("http://"))
        result = subprocess.run(
            ["bash", "-o", "pipefail", "-c", local],
            cwd=tmp_path,
            env=os.environ | {"PATH": path, "LC_ALL": "C", "no_proxy": "*"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert (result.returncode, result.stderr) == (0, ""), command
        assert result.stdout == shown, command
