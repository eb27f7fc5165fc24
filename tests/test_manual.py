"""Runs the terminal examples of the README and the manual, and follows their links."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from site_driver import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND = Path(os.environ.get("MODLOUPE_BIN", ROOT / "target/debug/modloupe"))


def examples():
    """In a `console` block, a line that starts with `$ ` is a command, and the lines below are its output."""
    for page in PAGES:
        for block in re.findall(r"```console\n(.*?)```", page.read_text(), re.S):
            for example in re.split(r"(?m)^\$ ", block)[1:]:
                command, output = example.split("\n", 1)
                yield pytest.param(command, output, id=f"{page.name}: {command[:60]}")


@pytest.mark.parametrize(("command", "output"), list(examples()))
def test_an_example_prints_what_the_manual_says(command, output):
    env = os.environ | {"PATH": f"{COMMAND.parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-c", f"exec 2>&1; {command}"], cwd=ROOT, env=env, stdout=subprocess.PIPE, text=True)
    assert done.stdout == output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
