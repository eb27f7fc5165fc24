"""Time and peak memory of a program, and tshark's as the yardstick."""

import os
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

TSHARK_FIELDS = (
    "mbtcp.unit_id",
    "modbus.func_code",
    "modbus.reference_num",
    "modbus.regval_uint16",
    "modbus.response_time",
)


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    mebibytes: float


def run(command: Sequence[str | Path], output: Path = Path(os.devnull)) -> Cost:
    with output.open("wb") as file:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=file)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(seconds, usage.ru_maxrss / 1024)


def tshark(capture: Path, output: Path = Path(os.devnull)) -> Cost:
    """Has tshark print `TSHARK_FIELDS`, a packet to a line."""
    print("Running tshark", flush=True)
    return run(["tshark", "-n", "-r", capture, "-T", "fields", *(f"-e{field}" for field in TSHARK_FIELDS)], output)
