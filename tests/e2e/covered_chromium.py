"""Starts Chromium with a pseudo-terminal in place of every serial port of the machine.

Chromium lists only the devices of the kernel's serial drivers, but opens them by name. So in a mount
namespace of its own, a pseudo-terminal mounted over each name is what Web Serial talks to. A real port
may be a console, or wired to equipment: Chromium starts only after every one is seen to be covered.

This file is also the program that runs inside the namespace.
"""

import json
import os
import shlex
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

POLICY_ROOT = Path("/etc/chromium")
PSEUDO_TERMINAL_MAJORS = range(136, 144)


def serial_nodes() -> list[Path]:
    """The device node of every terminal that has hardware or a serial driver behind it."""
    drivers = [line.split() for line in Path("/proc/tty/drivers").read_text().splitlines()]
    ranges = [(int(major), minors.split("-")) for *_, major, minors, kind in drivers if kind == "serial"]
    nodes = []
    for terminal in sorted(Path("/sys/class/tty").iterdir()):
        facts = dict(line.split("=", 1) for line in (terminal / "uevent").read_text().splitlines())
        major, minor = int(facts["MAJOR"]), int(facts["MINOR"])
        has_driver = any(major == owner and int(ends[0]) <= minor <= int(ends[-1]) for owner, ends in ranges)
        if has_driver or (terminal / "device").exists():
            nodes.append(Path("/dev", facts["DEVNAME"]))
    return [node for node in nodes if node.exists()]


def unshare() -> list[str]:
    """The start of a command that runs in a private mount namespace."""
    as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
    return ["unshare", "--mount", "--propagation", "private", *as_root]


def obstacle() -> str | None:
    """Why this machine cannot cover its ports, if it cannot."""
    if sys.platform != "linux" or not shutil.which("unshare"):
        return "it needs Linux and unshare"
    if not serial_nodes():
        return "the machine has no serial device node for Chromium to list"
    if not POLICY_ROOT.is_dir():
        return f"Chromium's policy folder {POLICY_ROOT} is missing"
    trial = subprocess.run([*unshare(), "true"], capture_output=True, text=True, check=False)
    return f"no mount namespace can be made: {trial.stderr.strip()}" if trial.returncode else None


def write_launcher(folder: Path, chromium: str, terminal: str, origin: str) -> Path:
    """Writes a program that Playwright can start in place of `chromium`.

    Pages of `origin` then find `terminal` among their granted ports, with no chooser.
    """
    outside = os.readlink("/proc/self/ns/mnt")
    command = shlex.join([*unshare(), sys.executable, __file__, outside, terminal, origin, chromium])
    launcher = folder / "covered-chromium"
    launcher.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
    launcher.chmod(0o700)
    return launcher


def is_pseudo_terminal(node: Path) -> bool:
    """Judges by the device number, so that the node need not be opened."""
    status = node.stat()
    return stat.S_ISCHR(status.st_mode) and os.major(status.st_rdev) in PSEUDO_TERMINAL_MAJORS


def list_as_serial(major: int, first_minor: int, last_minor: int) -> None:
    """Has Chromium list these devices and no others. Call it only inside the namespace."""
    with tempfile.NamedTemporaryFile("w") as drivers:
        print(f"serial /dev/tty {major} {first_minor}-{last_minor} serial", file=drivers, flush=True)
        subprocess.run(["mount", "--no-mtab", "--bind", drivers.name, "/proc/tty/drivers"], check=True)


def grant_all_ports(origin: str) -> None:
    """Replaces Chromium's policies. Call it only inside the namespace."""
    subprocess.run(["mount", "--no-mtab", "-t", "tmpfs", "tmpfs", POLICY_ROOT], check=True)
    policy = POLICY_ROOT / "policies/managed/serial.json"
    policy.parent.mkdir(parents=True)
    policy.write_text(json.dumps({"SerialAllowAllPortsForUrls": [origin]}))


def main(outside: str, terminal: str, origin: str, *chromium: str) -> None:
    if os.readlink("/proc/self/ns/mnt") == outside:
        sys.exit("Not in a private mount namespace; nothing was mounted and Chromium was not started.")
    first = serial_nodes()[0].stat().st_rdev
    for node in serial_nodes():
        subprocess.run(["mount", "--bind", terminal, node], check=True)
    if uncovered := [str(node) for node in serial_nodes() if not is_pseudo_terminal(node)]:
        sys.exit(f"Still a real port: {', '.join(uncovered)}. Chromium was not started.")
    # The app selects a port by itself only if there is just one.
    list_as_serial(os.major(first), os.minor(first), os.minor(first))
    grant_all_ports(origin)
    os.execv(chromium[0], chromium)


if __name__ == "__main__":
    main(*sys.argv[1:])
