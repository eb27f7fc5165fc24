"""Independent Modbus programs for the other end of a `Line`: a pymodbus server, and libmodbus's mbpoll."""

import asyncio
import re
import subprocess
import threading
from collections.abc import Coroutine, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

from serial_faults import body_of

T = TypeVar("T")
Runs = Mapping[int, Sequence[int]]
READ_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}


@dataclass
class Device:
    """A unit's contents: for each table, runs of values by their first wire address.

    Any other register gets exception 2. pymodbus rounds runs of bits out to whole words.
    """

    unit: int
    holding: Runs = field(default_factory=dict)
    input: Runs = field(default_factory=dict)
    coil: Runs = field(default_factory=dict)
    discrete: Runs = field(default_factory=dict)

    def for_pymodbus(self) -> SimDevice:
        tables = (_bits(self.coil), _bits(self.discrete), _registers(self.holding), _registers(self.input))
        return SimDevice(self.unit, tables)


# pymodbus wants something in every table, so an empty one gets an entry far out of the way.
def _bits(runs: Runs) -> list[SimData]:
    filled = runs or {65000: [0]}
    return [SimData(at, values=[bool(bit) for bit in bits], datatype=DataType.BITS) for at, bits in filled.items()]


def _registers(runs: Runs) -> list[SimData]:
    blocks = [SimData(at, values=list(values), datatype=DataType.REGISTERS) for at, values in runs.items()]
    return blocks or [SimData(65000, datatype=DataType.INVALID)]


class Server:
    """pymodbus's serial server, on a thread of its own. `framing` is "rtu" or "ascii"."""

    def __init__(self, port: str, devices: Sequence[Device], framing: str = "rtu") -> None:
        self._units = {device.unit for device in devices}
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._server = self._run(self._start(port, devices, FramerType(framing)))

    def read(self, unit: int, address: int, count: int = 1, table: str = "holding") -> list[int]:
        """What the device holds now, without using the line."""
        values = self._run(self._server.async_getValues(unit, READ_FUNCTIONS[table], address, count))
        return [int(value) for value in values]

    def write(self, unit: int, address: int, values: Sequence[int], table: str = "holding") -> None:
        """Changes what the device holds, without using the line."""
        contents = [bool(value) for value in values] if READ_FUNCTIONS[table] < 3 else list(values)
        self._run(self._server.async_setValues(unit, READ_FUNCTIONS[table], address, contents))

    def stop(self) -> None:
        if self._loop.is_closed():
            return
        self._run(self._server.shutdown())  # type: ignore[no-untyped-call]
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _start(self, port: str, devices: Sequence[Device], framer: FramerType) -> ModbusSerialServer:
        # pymodbus answers for absent units too, from device 0. Those replies are dropped on their way out.
        contents = [device.for_pymodbus() for device in [Device(0), *devices]]
        server = ModbusSerialServer(
            contents, framer=framer, port=port, broadcast_enable=True, trace_packet=self._only_own_replies
        )
        await server.serve_forever(background=True)
        return server

    def _only_own_replies(self, sending: bool, frame: bytes) -> bytes:
        return b"" if sending and body_of(frame)[0] not in self._units else frame

    def _run(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(timeout=30)


class MbpollError(Exception):
    """The request failed. The message has libmodbus's words, such as "Illegal data address"."""


class Mbpoll:
    """mbpoll as an RTU master. `kind` is its `-t`: "0", "1", "3", "4", "4:float" and so on."""

    def __init__(self, port: str) -> None:
        self._port = port

    def read(self, unit: int, address: int, count: int = 1, kind: str = "4", timeout: float = 5) -> list[float]:
        printed = self._run(unit, address, kind, timeout, ["-c", str(count), self._port])
        return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", printed, re.MULTILINE)]

    def write(self, unit: int, address: int, values: Sequence[float], kind: str = "4", timeout: float = 5) -> None:
        """One 16-bit value goes by function 6 or 5, anything longer by 16 or 15."""
        self._run(unit, address, kind, timeout, [self._port, "--", *map(str, values)])

    def _run(self, unit: int, address: int, kind: str, timeout: float, rest: list[str]) -> str:
        once_by_wire_address_high_word_first = ["-1", "-0", "-B"]
        command = ["mbpoll", "-m", "rtu", "-b", "9600", "-P", "none", *once_by_wire_address_high_word_first]
        command += ["-a", str(unit), "-r", str(address), "-t", kind, "-o", str(timeout), *rest]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
        if done.returncode or "failed" in done.stderr:
            raise MbpollError(done.stderr.strip())
        return done.stdout
