"""The benchmarks' input: the same seeded traffic as a capture, a text log and raw RTU.

A master polls eight units, mostly with reads of 1 to 20 registers. One request in 25 is a write, and one
reply in 100 an exception.
"""

import random
import struct
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from pymodbus.framer import FramerRTU

from capture_files import DEVICE, MASTER, NANOS, Connection, ethernet, pcap

ROOT = Path(__file__).resolve().parent.parent
# The bundled map that covers the addresses polled.
MAP = "eastron-sdm630"
UNITS = range(1, 9)
START = 1_700_000_000 * NANOS
MILLISECOND = NANOS // 1000
# The share of the raw frames that have a stray byte before them.
STRAYS = 0.02


@dataclass(frozen=True, slots=True)
class Frame:
    time: int
    sender: int
    transaction: int
    # The unit and the PDU.
    body: bytes

    def rtu(self) -> bytes:
        return self.body + FramerRTU.compute_CRC(self.body).to_bytes(2, "big")

    def mbap(self) -> bytes:
        return struct.pack(">HHH", self.transaction, 0, len(self.body)) + self.body


@dataclass(frozen=True)
class Inputs:
    capture: Path
    log: Path
    raw: Path


def frames(count: int) -> Iterator[Frame]:
    rng = random.Random(1)
    polls = [(unit, 2 * rng.randrange(34), rng.randint(1, 20)) for _ in range(6) for unit in UNITS]
    readings = b"".join(struct.pack(">f", rng.gauss(230, 5)) for _ in range(4096))
    now = START
    for number in range(count // 2):
        unit, address, quantity = polls[number % len(polls)]
        if rng.random() < 0.04:
            head = struct.pack(">BBHH", unit, 16, 2, 2)
            request, reply = head + struct.pack(">Bf", 4, 15), head
        else:
            start = 4 * rng.randrange(4000)
            request = struct.pack(">BBHH", unit, 4, address, quantity)
            reply = bytes([unit, 4, 2 * quantity]) + readings[start : start + 2 * quantity]
        if rng.random() < 0.01:
            reply = bytes([unit, request[1] | 0x80, 6])
        for sender, body in (MASTER, request), (DEVICE, reply):
            now += rng.randint(2, 30) * MILLISECOND
            yield Frame(now, sender, number % 65536, body)


def as_capture(count: int) -> Iterator[bytes]:
    connection = Connection()
    return pcap((frame.time, ethernet(connection.send(frame.sender, frame.mbap()))) for frame in frames(count))


def as_log(count: int) -> Iterator[bytes]:
    for frame in frames(count):
        seconds, millis = divmod(frame.time // MILLISECOND, 1000)
        stamp = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(seconds))
        mark = "Tx" if frame.sender == MASTER else "Rx"
        yield f"{stamp}.{millis:03} DEBUG {mark}: {frame.rtu().hex(' ').upper()}\n".encode()


def as_raw(count: int) -> Iterator[bytes]:
    rng = random.Random(2)
    for frame in frames(count):
        yield (rng.choice([b"\x00", b"\xff"]) if rng.random() < STRAYS else b"") + frame.rtu()


def inputs(count: int) -> Inputs:
    """Files of `count` frames each. They are kept in target/bench until the code that makes them changes."""
    folder = ROOT / "target/bench" / str(count)
    folder.mkdir(parents=True, exist_ok=True)
    changed = max((ROOT / "benches" / name).stat().st_mtime for name in ("traffic.py", "capture_files.py"))

    def made(name: str, render: Callable[[int], Iterator[bytes]]) -> Path:
        path, partial = folder / name, folder / "partial"
        if not path.exists() or path.stat().st_mtime < changed:
            print(f"Writing {path.relative_to(ROOT)}", flush=True)
            with partial.open("wb") as file:
                file.writelines(render(count))
            partial.rename(path)
        return path

    return Inputs(made("capture.pcap", as_capture), made("log.txt", as_log), made("raw.bin", as_raw))
