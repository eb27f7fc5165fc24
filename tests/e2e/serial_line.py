"""A two-wire bus made of pseudo-terminals: what one end sends, all the others hear."""

import heapq
import itertools
import os
import select
import termios
import threading
import time
import tty
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from serial_faults import Fault

BITS_PER_CHARACTER = 11
# A sleeping thread wakes late and a wire does not, so this much of the wait for a delivery is spent awake.
WAKING_TIME = 0.0004


def t35(baud: int) -> float:
    """The least silence between two RTU frames, in seconds."""
    return 0.00175 if baud > 19200 else 3.5 * BITS_PER_CHARACTER / baud


class End:
    """A place on the line. Programs open `path` as a serial port."""

    def __init__(self) -> None:
        # The terminal stays open here too, so that a program closing it does not hang up the line.
        self.wire, self.terminal = os.openpty()
        tty.setraw(self.terminal)
        os.set_blocking(self.wire, False)
        self.path = os.ttyname(self.terminal)

    def is_set_to(self, baud: int, parity: str) -> bool:
        """Whether the port was last opened like this. `parity` is "none", "even" or "odd"."""
        input_flags, _, control_flags, _, _, speed, _ = termios.tcgetattr(self.terminal)
        # A pseudo-terminal drops PARENB, but keeps the flag that asks for parity to be checked.
        kind = "odd" if control_flags & termios.PARODD else "even"
        return (speed, kind if input_flags & termios.INPCK else "none") == (getattr(termios, f"B{baud}"), parity)

    def close(self) -> None:
        os.close(self.wire)
        os.close(self.terminal)


@dataclass(frozen=True)
class Passage:
    """Bytes as they left the browser's port or reached it, at a `time.monotonic()`."""

    time: float
    from_browser: bool
    data: bytes


class Line:
    """Joins the browser's port to any number of peers, and can watch, slow down and spoil the traffic.

    Set these at any time:

    - `echo`: the browser hears its own bytes, as with an adapter whose receiver is always on.
    - `baud`: peers' frames reach the browser no sooner than on a wire of this speed.
    - `peer_settings`: a baud rate and a parity. While the browser's port is set otherwise, nothing crosses.
    """

    def __init__(self) -> None:
        self.browser = End()
        self.echo = False
        self.baud: int | None = None
        self.peer_settings: tuple[int, str] | None = None
        self.tap: list[Passage] = []
        self._peers: list[End] = []
        self._faults: deque[Fault] = deque()
        self._lasting_fault: Fault | None = None
        self._due: list[tuple[float, int, bytes]] = []
        self._order = itertools.count()
        self._wire_free_at = 0.0
        self._running = True
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def attach(self) -> str:
        """Adds a peer's end, and returns the path of its port."""
        self._peers.append(End())
        return self._peers[-1].path

    def spoil_next(self, *faults: Fault) -> None:
        """Applies each fault to one of the next frames that peers send."""
        self._faults.extend(faults)

    def spoil_all(self, fault: Fault | None) -> None:
        """Applies a fault to every frame that peers send, until called with None."""
        self._lasting_fault = fault

    @property
    def faults_left(self) -> int:
        return len(self._faults)

    def inject(self, data: bytes) -> None:
        """Lets the browser hear bytes that no peer sent."""
        self._deliver(data)

    def pour(self, data: bytes) -> None:
        """Like `inject` for a flood: it goes as fast as the browser reads, and is left out of the tap."""
        rest = memoryview(data)
        while rest:
            if not select.select([], [self.browser.wire], [], 60)[1]:
                raise TimeoutError("The browser has stopped reading.")
            with suppress(BlockingIOError):
                rest = rest[os.write(self.browser.wire, rest) :]

    @property
    def sent(self) -> list[bytes]:
        """Every write of the browser's."""
        return [passage.data for passage in self.tap if passage.from_browser]

    @property
    def bytes_sent(self) -> int:
        return sum(map(len, self.sent))

    def pauses(self) -> list[float]:
        """The seconds of silence that the browser left after each thing that it heard."""
        pairs = itertools.pairwise(self.tap)
        return [after.time - before.time for before, after in pairs if after.from_browser and not before.from_browser]

    def unplug(self) -> None:
        """Stops the line and hangs up the browser's port, as pulling out a USB adapter does."""
        self._stop()
        # The descriptor is replaced, not closed, so that `close` still finds it open.
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), self.browser.wire)

    def close(self) -> None:
        self._stop()
        for end in [self.browser, *self._peers]:
            end.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _stop(self) -> None:
        self._running = False
        self._thread.join()

    def _carry(self) -> None:
        while self._running:
            while self._due and self._due[0][0] <= time.monotonic():
                self._deliver(heapq.heappop(self._due)[2])
            # The short wait also picks up new peers and the request to stop.
            wait = min(0.01, self._due[0][0] - WAKING_TIME - time.monotonic()) if self._due else 0.01
            ends = {end.wire: end for end in [self.browser, *self._peers]}
            for wire in select.select(list(ends), [], [], max(wait, 0))[0]:
                self._hear(ends[wire], os.read(wire, 4096), time.monotonic())

    def _hear(self, sender: End, data: bytes, now: float) -> None:
        from_browser = sender is self.browser
        in_tune = self.peer_settings is None or self.browser.is_set_to(*self.peer_settings)
        arrival = self._occupy(len(data), now, keeps_t35=not from_browser)
        # Peers hear at once even on a paced line, so that their own slowness hides in the wire's time.
        for peer in self._peers:
            if peer is not sender and (in_tune or not from_browser):
                _write(peer, data)
        if from_browser:
            self.tap.append(Passage(now, True, data))
            if self.echo:
                self._schedule(arrival, data)
        elif in_tune:
            fault = self._faults.popleft() if self._faults else self._lasting_fault
            for delay, piece in fault(data) if fault else [(0.0, data)]:
                self._schedule(arrival + delay, piece)

    def _occupy(self, length: int, now: float, *, keeps_t35: bool) -> float:
        """Books the wire for a frame, and returns when its last bit arrives."""
        if self.baud is None:
            return now
        start = max(now, self._wire_free_at + (t35(self.baud) if keeps_t35 else 0))
        self._wire_free_at = start + length * BITS_PER_CHARACTER / self.baud
        return self._wire_free_at

    def _schedule(self, when: float, data: bytes) -> None:
        heapq.heappush(self._due, (when, next(self._order), data))

    def _deliver(self, data: bytes) -> None:
        self.tap.append(Passage(time.monotonic(), False, data))
        _write(self.browser, data)


def _write(end: End, data: bytes) -> None:
    # On a real line too, bytes are lost on a port that nobody reads.
    with suppress(BlockingIOError):
        os.write(end.wire, data)
