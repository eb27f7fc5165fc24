"""Runs `modloupe decode` for the comparisons with other programs."""

import json
import os
import subprocess
from pathlib import Path

COMMAND = Path(os.environ.get("MODLOUPE_BIN", Path(__file__).resolve().parents[2] / "target/debug/modloupe"))


def decode(data, *options):
    """What the command prints, and its messages."""
    done = subprocess.run([COMMAND, "decode", *options], input=data, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode(), done.stderr.decode()


def rows_of(data):
    return [json.loads(line) for line in decode(data, "--format", "json")[0].splitlines()]
