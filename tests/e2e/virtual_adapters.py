"""Starts a browser on a machine that seems to have several serial adapters, each with USB ids of our choice.

In a mount namespace of its own, the browser gets a new /dev that has no real terminal at all. That matters for
Firefox, which opens everything in /dev to find the serial ports. Pseudo-terminals take the names of the first
virtual consoles, which a replaced /proc/tty/drivers and udev database describe as serial adapters. `uart_shim.c`
gives them control signals.

This file is also the program that runs inside the namespace.
"""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import covered_chromium
from serial_line import Line
from serial_peers import Device, Server

# A vendor and a product id, as in "0403:6001". `None` is a port that is not on USB.
UsbIds = str | None

CONSOLE_MAJOR = 4
MAX_ADAPTERS = 6
HARMLESS_NODES = ["null", "zero", "random", "urandom"]


def obstacle() -> str | None:
    """Why this machine cannot present virtual adapters, if it cannot."""
    if not Path(f"/sys/class/tty/tty{MAX_ADAPTERS}").exists():
        return "the machine has no virtual consoles whose names could be borrowed"
    if not (shutil.which("cc") and shutil.which("setpriv")):
        return "it needs cc and setpriv"
    return covered_chromium.obstacle()


@dataclass
class Adapter:
    """One port, with a pymodbus server on its line. Unit 1 has `marker` in its first ten holding registers."""

    name: str
    line: Line
    server: Server
    marker: int
    _log: Path

    def history(self) -> list[str]:
        """What the browser has done to the port, such as ["port opened", "RTS low"]."""
        entries = [entry.split(" ", 1) for entry in self._log.read_text().splitlines()]
        return [what for terminal, what in entries if terminal == self.line.browser.path]


@contextmanager
def virtual_adapters(
    browser: str, origin: str, ids: Sequence[UsbIds], *, exclusive: bool = True
) -> Iterator[tuple[list[Adapter], Path]]:
    """Yields the adapters, and a program to start in place of `browser`. Chromium grants them all to `origin`.

    Without `exclusive`, a port can be opened twice at once, as it can by root.
    """
    assert len(ids) <= MAX_ADAPTERS
    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        shim, log = folder / "uart_shim.so", folder / "uart.log"
        subprocess.run(["cc", "-shared", "-fPIC", "-o", shim, Path(__file__).with_name("uart_shim.c")], check=True)
        log.touch()
        adapters = []
        for number in range(1, len(ids) + 1):
            line, marker = cleanup.enter_context(Line()), 1111 * number
            server = Server(line.attach(), [Device(1, holding={0: [marker] * 10})])
            cleanup.callback(server.stop)
            adapters.append(Adapter(f"tty{number}", line, server, marker, log))

        ports = json.dumps([(adapter.line.browser.path, usb) for adapter, usb in zip(adapters, ids, strict=True)])
        variables = [f"LD_PRELOAD={shim}", f"UART_LOG={log}", *([] if exclusive else ["UART_SHARED=1"])]
        # The exclusive mode does not bind a process that has CAP_SYS_ADMIN.
        program = ["setpriv", "--bounding-set", "-sys_admin", "--inh-caps", "-sys_admin", "env", *variables, browser]
        inside = [sys.executable, __file__, os.readlink("/proc/self/ns/mnt"), str(folder), ports, origin]
        launcher = folder / "browser"
        launcher.write_text(f'#!/bin/sh\nexec {shlex.join([*covered_chromium.unshare(), *inside, *program])} "$@"\n')
        launcher.chmod(0o700)
        yield adapters, launcher


def mount(*arguments: str | Path) -> None:
    subprocess.run(["mount", "--no-mtab", *arguments], check=True)


def replace_dev(folder: Path, terminals: dict[str, str]) -> None:
    dev = Path(tempfile.mkdtemp(dir=folder))
    mount("-t", "tmpfs", "tmpfs", dev)
    for name, source in ({name: f"/dev/{name}" for name in HARMLESS_NODES} | terminals).items():
        (dev / name).touch()
        mount("--bind", source, dev / name)
    (dev / "shm").mkdir()
    (dev / "fd").symlink_to("/proc/self/fd")
    mount("--rbind", dev, "/dev")
    others = [node for node in Path("/dev").iterdir() if node.name not in [*HARMLESS_NODES, "shm", "fd"]]
    if real := [str(node) for node in others if not covered_chromium.is_pseudo_terminal(node)]:
        sys.exit(f"Still a real device: {', '.join(real)}. The browser was not started.")


def describe_as_adapters(ids: Sequence[UsbIds]) -> None:
    covered_chromium.list_as_serial(CONSOLE_MAJOR, 1, len(ids))
    mount("-t", "tmpfs", "tmpfs", "/run")
    database = Path("/run/udev/data")
    database.mkdir(parents=True)
    for number, usb in enumerate(ids, 1):
        if usb:
            vendor, product = usb.split(":")
            (database / f"c{CONSOLE_MAJOR}:{number}").write_text(f"E:ID_VENDOR_ID={vendor}\nE:ID_MODEL_ID={product}\n")


def main(outside: str, folder: str, ports: str, origin: str, *program: str) -> None:
    if os.readlink("/proc/self/ns/mnt") == outside:
        sys.exit("Not in a private mount namespace; nothing was mounted and the browser was not started.")
    terminals, ids = zip(*json.loads(ports), strict=True)
    replace_dev(Path(folder), {f"tty{number}": terminal for number, terminal in enumerate(terminals, 1)})
    describe_as_adapters(ids)
    covered_chromium.grant_all_ports(origin)
    os.execvp(program[0], program)


if __name__ == "__main__":
    main(*sys.argv[1:])
