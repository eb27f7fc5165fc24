"""The scripts ask before they act as root. Stand-ins on PATH record the commands, and nothing is installed."""

import contextlib
import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
WASM_LIB = "lib/rustlib/wasm32-unknown-unknown/lib"
# The only real programs on PATH, so that the scripts find `cc` missing and can reach no package manager.
REAL_PROGRAMS = "bash cat cksum cp dirname env find grep ln mkdir mktemp rm sort touch".split()  # noqa: SIM905
RECORD = 'echo "${0##*/} $*" >>"$HOME/commands"'
STAND_INS = {
    "id": 'echo "$USER_ID"',
    "sudo": f'{RECORD}; exec "$@"',
    "apt-get": f'{RECORD}; exit "${{APT_STATUS:-0}}"',
    "dpkg-query": 'shift; for _ in "$@"; do [ -z "$PACKAGES_INSTALLED" ] || echo "Status: install ok installed"; done',
    "rustc": 'echo "$HOME/sys root"',
    "cargo": f"""{RECORD}; [ "$1" = build ] && [ -e src/lib.rs ] && [ ! -s src/lib.rs ] || exit 0
        deps=target/wasm32-unknown-unknown/release/deps
        mkdir -p $deps && touch $deps/libstd-1.rlib $deps/libplaceholder-1.rlib""",
}
APT_COMMANDS = ["apt-get update -qq", "apt-get install -y -qq --no-install-recommends build-essential"]
NEED_COMPILER = ". scripts/lib/tools.sh; need_rust"
DEBIAN_FALLBACK = """. scripts/lib/tools.sh; . scripts/lib/debian-wasm.sh
    DEBIAN_BIN=$HOME/bin WASM_TARGET_DIR=$HOME/target; use_debian_wasm"""


def read_to_the_end(keyboard):
    """One read may give only a part of the output. Linux marks the end of a closed terminal with an error."""
    output = b""
    with contextlib.suppress(OSError):
        while part := os.read(keyboard, 65536):
            output += part
    return output.decode()


class Machine:
    def __init__(self, home):
        self.home, self.bin = home, home / "bin"
        self.bin.mkdir()
        (home / "commands").touch()
        for name in REAL_PROGRAMS:
            (self.bin / name).symlink_to(shutil.which(name))
        for name, body in STAND_INS.items():
            (self.bin / name).write_text(f"#!/bin/sh\n{body}\n")
            (self.bin / name).chmod(0o700)

    def run(self, script, typed=None, **variables):
        """Returns the exit status and the messages. The script has a terminal only if something is `typed`."""
        environment = {"PATH": str(self.bin), "HOME": str(self.home), "USER_ID": "1000"} | variables
        command = [self.bin / "bash", "-euo", "pipefail", "-c", script]
        options = {"cwd": ROOT, "env": environment, "timeout": 60, "check": False}
        if typed is None:
            # A yes in a pipe is no answer: it may be meant for another program.
            done = subprocess.run(command, input="y\n", capture_output=True, text=True, **options)
            return done.returncode, done.stderr
        keyboard, terminal = os.openpty()
        try:
            try:
                os.write(keyboard, typed.encode())
                done = subprocess.run(command, stdin=terminal, stderr=terminal, **options)
            finally:
                os.close(terminal)
            return done.returncode, read_to_the_end(keyboard)
        finally:
            os.close(keyboard)

    def ran(self, program):
        return [line for line in (self.home / "commands").read_text().splitlines() if line.startswith(f"{program} ")]

    def wasm_library(self):
        return [file.name for file in (self.home / "sys root" / WASM_LIB).glob("*")]


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.mark.parametrize("script", ["scripts/run", "scripts/build", "scripts/test", "scripts/package"])
@pytest.mark.parametrize("typed", [None, "n\n", "\n", "yesterday\n"])
def test_without_a_yes_the_commands_are_only_shown(machine, script, typed):
    status, messages = machine.run(script, typed)
    assert (status, machine.ran("sudo"), machine.ran("apt-get")) == (1, [], [])
    assert all(command in messages for command in APT_COMMANDS)
    assert "Run these commands yourself" in messages


def test_after_a_yes_exactly_the_shown_commands_are_run(machine):
    status, messages = machine.run(NEED_COMPILER, "y\n")
    shown = [line.strip() for line in messages.splitlines() if line.startswith("    sudo ")]
    assert (status, machine.ran("sudo"), machine.ran("apt-get")) == (0, shown, APT_COMMANDS)


@pytest.mark.parametrize(("variables", "uses_sudo"), [({"USER_ID": "0"}, False), ({"CI": "true"}, True)])
def test_root_and_ci_are_not_asked(machine, variables, uses_sudo):
    status, _ = machine.run(NEED_COMPILER, **variables)
    assert (status, bool(machine.ran("sudo")), machine.ran("apt-get")) == (0, uses_sudo, APT_COMMANDS)


def test_a_command_that_fails_ends_the_script(machine):
    status, messages = machine.run(NEED_COMPILER, "y\n", APT_STATUS="100")
    assert (status, machine.ran("apt-get")) == (1, APT_COMMANDS[:1])
    assert "this command failed: sudo apt-get update" in messages


@pytest.mark.parametrize(("typed", "status", "library"), [("y\ny\n", 0, ["libstd-1.rlib"]), ("y\nn\n", 1, [])])
def test_the_fallback_asks_again_before_it_writes_into_the_compilers_folder(machine, typed, status, library):
    assert machine.run(DEBIAN_FALLBACK, typed)[0] == status
    assert (len(machine.ran("apt-get")), machine.wasm_library()) == (2, library)


def test_the_commands_that_the_fallback_prints_can_be_run_by_hand(machine):
    status, messages = machine.run(DEBIAN_FALLBACK, PACKAGES_INSTALLED="yes")
    assert (status, machine.ran("sudo"), machine.wasm_library()) == (1, [], [])
    machine.run("\n".join(line for line in messages.splitlines() if line.startswith("    sudo ")))
    assert machine.wasm_library() == ["libstd-1.rlib"]
    assert machine.run(DEBIAN_FALLBACK, PACKAGES_INSTALLED="yes")[0] == 0


@pytest.mark.parametrize(("variables", "runs"), [({}, False), ({"MODLOUPE_SAMPLES": "samples"}, True)])
def test_the_tests_on_public_samples_run_only_if_there_are_samples(machine, variables, runs):
    status, messages = machine.run("scripts/test rust", USER_ID="0", **variables)
    assert (status, "cargo test --locked --lib -- --ignored public_samples" in machine.ran("cargo")) == (0, runs)
    assert ("Skipped the tests on public samples" in messages) != runs
