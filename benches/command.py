"""The command's speed and memory beside tshark's, on the same traffic, after checking that they agree.

Modloupe's times are the best of a few runs, with the output thrown away. Exits with 1 if a target is missed.
"""

import argparse
import json
import os
import struct
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import traffic
from measure import Cost, run, tshark

COMMAND = Path(os.environ.get("MODLOUPE_BIN", traffic.ROOT / "target/release/modloupe"))
CAPTURE, REPORT, LOG, RAW = "decode, capture", "report with a map", "decode, text log", "decode, raw RTU"
# At ten times the size, time and memory per frame may grow by this factor.
MAX_GROWTH = 1.3

Row = dict[str, Any]


def decode(path: Path) -> list[str | Path]:
    return [COMMAND, "decode", "--format", "json", path]


def decoded_frames(path: Path) -> Iterator[Row]:
    with subprocess.Popen(decode(path), stdout=subprocess.PIPE) as process:
        yield from (row for row in map(json.loads, process.stdout or []) if row["kind"] == "frame")


def as_tshark_prints(row: Row) -> list[str]:
    """tshark gives no address for the reply to a read, and neither address nor time for an exception."""
    pdu = bytes.fromhex(row["hex"])[7:] if row["framing"] == "tcp" else bytes.fromhex(row["hex"])[1:-2]
    data = {(4, "response"): pdu[2:], (16, "request"): pdu[6:]}.get((pdu[0], row["direction"]), b"")
    has_address = row["direction"] == "request" or pdu[0] == 16
    return [
        str(row["unit"]),
        str(row["function"]),
        str(row["address"]) if has_address else "",
        ",".join(map(str, struct.unpack(f">{len(data) // 2}H", data))),
        f"{row['response_time']:.9f}" if "response_time" in row and "exception" not in row else "",
    ]


def check_agreement(inputs: traffic.Inputs, printed: Path) -> None:
    for path in inputs.capture, inputs.log, inputs.raw:
        print(f"Comparing the frames of {path.name} with tshark's", flush=True)
        # Raw bytes have no times.
        compared = slice(-1 if path == inputs.raw else None)
        with printed.open() as lines:
            for line, row in zip(lines, decoded_frames(path), strict=True):
                if line.rstrip("\n").split("\t")[compared] != as_tshark_prints(row)[compared]:
                    sys.exit(f"They disagree.\ntshark:   {line}Modloupe: {row}")


def measure(inputs: traffic.Inputs, runs: int) -> dict[str, Cost]:
    commands: dict[str, list[str | Path]] = {
        CAPTURE: decode(inputs.capture),
        REPORT: [COMMAND, "report", "--map", traffic.MAP, inputs.capture],
        LOG: decode(inputs.log),
        RAW: decode(inputs.raw),
    }
    return {work: min(run(command) for _ in range(runs)) for work, command in commands.items()}


def show(work: str, cost: Cost, result: str = "", is_met: bool = True) -> bool:
    print(f"{work:<20}{cost.seconds:8.2f} s{cost.mebibytes:7.0f} MiB   {result}{'' if is_met else '   MISSED'}")
    return is_met


def show_ratios(costs: dict[str, Cost], yardstick: Cost) -> bool:
    show("tshark", yardstick)
    met = []
    for work, least, most_memory in (CAPTURE, 30, 160), (REPORT, 60, None):
        cost, ratio = costs[work], yardstick.seconds / costs[work].seconds
        target = f"at least {least}" + (f", in {most_memory} MiB" if most_memory else "")
        is_met = ratio >= least and cost.mebibytes <= (most_memory or cost.mebibytes)
        met.append(show(work, cost, f"{ratio:.1f} times tshark's speed ({target})", is_met))
    for work, most in (LOG, 3), (RAW, 2):
        ratio = costs[work].seconds / costs[CAPTURE].seconds
        met.append(show(work, costs[work], f"{ratio:.2f} times the capture's time (at most {most})", ratio <= most))
    return all(met)


def show_growth(costs: dict[str, Cost], tenfold: dict[str, Cost]) -> bool:
    met = []
    for work, cost in tenfold.items():
        time, memory = cost.seconds / costs[work].seconds / 10, cost.mebibytes / costs[work].mebibytes / 10
        result = f"per frame, {time:.2f} times the time and {memory:.2f} times the memory (at most {MAX_GROWTH})"
        met.append(show(work, cost, result, max(time, memory) <= MAX_GROWTH))
    return all(met)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=1_000_000, help="the size of each input")
    parser.add_argument("--runs", type=int, default=3, help="how often each of Modloupe's times is taken")
    parser.add_argument("--tenfold", action="store_true", help="also run Modloupe on ten times as many frames")
    options = parser.parse_args()

    inputs = traffic.inputs(options.frames)
    printed = inputs.capture.with_name("tshark.tsv")
    yardstick = tshark(inputs.capture, printed)
    costs = measure(inputs, options.runs)
    check_agreement(inputs, printed)
    print(f"\n{options.frames:,} frames, a capture of {inputs.capture.stat().st_size / 1e6:.0f} MB")
    is_met = show_ratios(costs, yardstick)
    if options.tenfold:
        tenfold = measure(traffic.inputs(10 * options.frames), options.runs)
        print(f"\n{10 * options.frames:,} frames")
        is_met &= show_growth(costs, tenfold)
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
