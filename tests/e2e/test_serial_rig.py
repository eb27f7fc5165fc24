"""The rig's own promises, on which the safety and the meaning of the serial tests rest."""

import os
import select
import subprocess
import sys
import time

import pytest

import covered_chromium
import virtual_adapters
from serial_faults import rtu_frame
from serial_line import Line, t35
from serial_peers import Device, Server

pytestmark = pytest.mark.skipif(covered_chromium.obstacle() is not None, reason="the rig cannot run here")


def test_the_launcher_covers_every_port_for_its_program_alone(tmp_path):
    nodes = covered_chromium.serial_nodes()
    before = [node.stat().st_rdev for node in nodes]
    with Line() as line:
        launcher = covered_chromium.write_launcher(tmp_path, sys.executable, line.browser.path, "http://127.0.0.1:1")
        program = "import os, sys; print(*{os.stat(node).st_rdev for node in sys.argv[1:]})"
        printed = subprocess.check_output([launcher, "-c", program, *nodes], text=True)
        assert printed.split() == [str(os.stat(line.browser.path).st_rdev)]
    assert [node.stat().st_rdev for node in nodes] == before


@pytest.mark.skipif(virtual_adapters.obstacle() is not None, reason="there can be no virtual adapters here")
def test_a_browser_with_virtual_adapters_can_reach_no_other_terminal():
    with virtual_adapters.virtual_adapters(sys.executable, "http://127.0.0.1:1", [None, None]) as (adapters, launcher):
        program = "import os; print(*sorted(os.listdir('/dev')), os.stat('/dev/tty2').st_rdev)"
        *names, second = subprocess.check_output([launcher, "-c", program], text=True).split()
        assert names == ["fd", "null", "random", "shm", "tty1", "tty2", "urandom", "zero"]
        assert int(second) == os.stat(adapters[1].line.browser.path).st_rdev


def test_a_paced_line_holds_a_reply_for_both_frames_and_a_pause():
    with Line() as line:
        line.baud = 1200
        server = Server(line.attach(), [Device(1, holding={0: [0x1234]})])
        start = time.monotonic()
        os.write(line.browser.terminal, rtu_frame(bytes.fromhex("01 03 0000 0001")))
        assert select.select([line.browser.terminal], [], [], 30)[0]
        assert time.monotonic() - start >= (8 + 7) * 11 / 1200 + t35(1200)
        assert os.read(line.browser.terminal, 256) == rtu_frame(bytes.fromhex("01 03 02 1234"))
        assert line.bytes_sent == 8
        server.stop()
