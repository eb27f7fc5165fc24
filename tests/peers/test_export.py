"""tshark decodes the pcapng export with nothing set up."""

import json
import subprocess
from pathlib import Path

import pytest

from decoding import COMMAND, rows_of

TESTS = Path(__file__).resolve().parents[1]


def tshark_fields(source, folder, *fields):
    exported = folder / "exported.pcapng"
    exported.write_bytes(subprocess.check_output([COMMAND, "decode", source, "--format", "pcapng"]))
    options = [word for field in fields for word in ("-e", field)]
    checks = ["-o", "tcp.check_checksum:TRUE", "-o", "ip.check_checksum:TRUE"]
    packets = subprocess.check_output(["tshark", "-r", exported, *checks, "-T", "json", *options])
    return [[packet["_source"]["layers"].get(field, []) for field in fields] for packet in json.loads(packets)]


@pytest.mark.parametrize("name", ["masteropc-newest-first", "evcc-tcp-late-reply", "tcpdump-x"])
def test_tshark_finds_each_frame_with_its_function_and_time(name, tmp_path):
    log = TESTS / f"cases/logs/{name}.txt"
    packets = tshark_fields(log, tmp_path, "modbus.func_code", "frame.time_epoch", "_ws.expert.message")
    found = [(int(function), pytest.approx(float(time), abs=1e-6), faults) for [function], [time], faults in packets]
    assert [(row["function"], row["time"], []) for row in rows_of(log.read_bytes())] == found


def test_tshark_shows_hosts_registers_and_notes(tmp_path):
    saved = TESTS / "cases/formats/capture-1.modloupe"
    packets = tshark_fields(saved, tmp_path, "ip.src", "modbus.regval_uint16", "frame.comment")
    assert packets[1] == [["192.0.2.10"], ["250", "300"], []]
    assert packets[4] == [[], ["32464", "16841"], ['=1+1, "жарко"']]
