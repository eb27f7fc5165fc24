"""On public captures and on generated ones, frames and fields agree with tshark's."""

import gzip
import json
import os
import random
import struct
import subprocess
from pathlib import Path

import pytest

from capture_files import DEVICE, MASTER, NANOS, UDP, Connection, ether_type, ethernet, pcap, pcapng
from decoding import decode, rows_of
from pymodbus_frames import on_the_wire, other_functions, reads_and_writes

START = 1_700_000_000
USER_LINK = 147
IPV6_HOSTS = ("2001:db8::1", "2001:db8::9")
LINKS = {
    "ethernet": (1, ethernet),
    "vlan": (1, lambda ip: ethernet(ip, b"\x81\x00\x00\x07")),
    "two vlans": (1, lambda ip: ethernet(ip, b"\x88\xa8\x00\x07\x81\x00\x00\x08")),
    "linux cooked": (113, lambda ip: struct.pack(">HHH8x", 0, 1, 6) + ether_type(ip) + ip),
    "linux cooked 2": (276, lambda ip: ether_type(ip) + struct.pack(">2xIHBB8x", 2, 1, 0, 6) + ip),
    "loopback": (0, lambda ip: struct.pack("<I", 2 if ip[0] >> 4 == 4 else 30) + ip),
    "openbsd loopback": (108, lambda ip: struct.pack(">I", 2 if ip[0] >> 4 == 4 else 24) + ip),
    "raw ip": (101, lambda ip: ip),
}
FORMATS = {
    "big-endian pcap": lambda packets: pcap(packets, order=">"),
    "nanosecond pcap": lambda packets: pcap(packets, nanos=True),
    "pcapng": pcapng,
    "big-endian pcapng with an offset": lambda packets: pcapng(packets, order=">", resolution=9, offset=START),
    "pcapng in binary fractions": lambda packets: pcapng(packets, resolution=0x80 | 20),
    "two sections": lambda packets: [*pcapng(packets[:9]), *pcapng(packets[9:], order=">", resolution=3)],
    "gzipped pcap": lambda packets: [gzip.compress(b"".join(pcap(packets)))],
    "gzipped pcapng": lambda packets: [gzip.compress(b"".join(pcapng(packets)))],
}


def as_list(layer):
    return layer if isinstance(layer, list) else [layer]


def tshark_frames(capture, options):
    command = ["tshark", "-nr-", "-Tjson", "-x", "--no-duplicate-keys", "-Ymodbus", *options]
    for packet in json.loads(subprocess.run(command, input=capture, capture_output=True, check=True).stdout):
        layers = packet["_source"]["layers"]
        name = next(name for name in ("mbtcp", "mbudp", "mbrtu") if name in layers)
        raws = layers[f"{name}_raw"]
        envelopes = zip(raws if isinstance(raws[0], list) else [raws], as_list(layers[name]), strict=True)
        for (raw, envelope), fields in zip(envelopes, as_list(layers["modbus"]), strict=True):
            frame = {
                "hex": raw[0].upper(),
                "time": pytest.approx(float(layers["frame"]["frame.time_epoch"]), abs=1e-6, rel=0),
                "unit": int(envelope.get("mbtcp.unit_id") or envelope["mbrtu.unit_id"]),
                "function": int(fields["modbus.func_code"]),
            }
            numbers = {"exception": "exception_code", "address": "reference_num", "quantity": "word_cnt"}
            if frame["function"] < 20:
                frame |= {
                    key: int(fields[f"modbus.{name}"]) for key, name in numbers.items() if f"modbus.{name}" in fields
                }
            if "modbus.response_time" in fields:
                frame["response_time"] = pytest.approx(float(fields["modbus.response_time"]), abs=1e-6)
            yield frame


def assert_agrees(capture, count, *options, ignored=()):
    """Returns Modloupe's rows."""
    theirs = [{key: frame[key] for key in frame if key not in ignored} for frame in tshark_frames(capture, options)]
    rows = rows_of(capture)
    assert [row for row in rows if row["kind"] != "frame"] == []
    assert (len(rows), len(theirs)) == (count, count)
    assert [{key: row.get(key) for key in frame} for row, frame in zip(rows, theirs, strict=True)] == theirs
    return rows


def rtu_that_tshark_knows():
    rng = random.Random(3)
    return on_the_wire(reads_and_writes(rng), "rtu", rng)


def exchanges(seed=1):
    rng = random.Random(seed)
    return list(on_the_wire(reads_and_writes(rng) + other_functions() + reads_and_writes(rng), "tcp", rng))


FRAMES = 2 * len(exchanges())


def talk(connection, exchanges):
    return [connection.send(sender, frame) for exchange in exchanges for sender, frame in enumerate(exchange)]


def timed(packets, link=ethernet):
    return [(START * NANOS + number * 3_000_000, link(packet)) for number, packet in enumerate(packets)]


def capture_of(packets):
    return b"".join(pcap(timed(packets)))


@pytest.mark.parametrize(
    ("name", "count"),
    [("mla133-sample-port502.pcap", 354), ("plc4x-manual-test.pcapng", 3030), ("pcapplusplus-one-frame.pcap", 1)],
)
def test_a_public_capture(name, count):
    if "MODLOUPE_SAMPLES" not in os.environ:
        pytest.skip("MODLOUPE_SAMPLES is not set")
    assert_agrees((Path(os.environ["MODLOUPE_SAMPLES"]) / "captures" / name).read_bytes(), count)


@pytest.mark.parametrize("link", LINKS)
def test_a_link_type_with_both_ip_versions(link):
    number, wrap = LINKS[link]
    packets = talk(Connection(), exchanges()) + talk(Connection(IPV6_HOSTS), exchanges(seed=2))
    rows = assert_agrees(b"".join(pcap(timed(packets, wrap), number)), 2 * FRAMES)
    assert [row["host"] for row in rows] == ["192.0.2.9"] * FRAMES + [IPV6_HOSTS[1]] * FRAMES


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_format(name):
    assert_agrees(b"".join(FORMATS[name](timed(talk(Connection(), exchanges())))), FRAMES)


def test_udp():
    assert_agrees(capture_of(talk(Connection(protocol=UDP), exchanges())), FRAMES)


def test_a_port_that_tshark_has_to_be_told():
    packets = talk(Connection(ports=(1200, 50200)), exchanges())
    assert_agrees(capture_of(packets), FRAMES, "-ombtcp.tcp.port:50200")


def test_rtu_over_tcp_on_the_port_of_modbus_tcp():
    packets = talk(Connection(), rtu_that_tshark_knows())
    rows = assert_agrees(capture_of(packets), len(packets), "-dtcp.port==502,mbrtu", "-ombrtu.tcp.port:502")
    assert {(row["framing"], row["checksum"]) for row in rows} == {("rtu", "ok")}


def test_serial_frames_in_a_user_link_type():
    frames = [frame for exchange in rtu_that_tshark_knows() for frame in exchange]
    capture = b"".join(pcapng(timed(frames, bytes), USER_LINK))
    table = '-ouat:user_dlts:"User 0 (DLT=147)","mbrtu","0","","0",""'
    # With no ports, tshark cannot tell requests from replies.
    rows = assert_agrees(capture, len(frames), table, ignored=("address", "quantity"))
    assert [row.get("request") for row in rows[1::2]] == list(range(0, len(frames), 2))


def test_split_and_repeated_segments_across_the_wrap_of_sequence_numbers():
    rng, connection = random.Random(4), Connection(sequences=[2**32 - 100, 2**32 - 200])
    packets = connection.open()
    for exchange in exchanges():
        for sender, frame in enumerate(exchange):
            # tshark needs the first eight bytes in one piece.
            cut = rng.randint(8, len(frame))
            segments = [connection.send(sender, part) for part in (frame[:cut], frame[cut:]) if part]
            packets += segments + segments[:1] * (rng.random() < 0.3)
    assert_agrees(capture_of(packets + connection.close()), FRAMES)


def test_reordered_segments():
    connection = Connection()
    packets = connection.open()
    for request, reply in exchanges():
        packets.append(connection.send(MASTER, request))
        packets += reversed([connection.send(DEVICE, reply[:8]), connection.send(DEVICE, reply[8:])])
    assert_agrees(capture_of(packets), FRAMES, "-otcp.reassemble_out_of_order:TRUE")


def test_pipelined_requests_answered_out_of_order():
    connection, traffic, packets = Connection(), exchanges(), []
    for start in range(0, len(traffic), 3):
        requests, replies = zip(*traffic[start : start + 3], strict=True)
        packets += [connection.send(MASTER, b"".join(requests)), connection.send(DEVICE, b"".join(reversed(replies)))]
    rows = assert_agrees(capture_of(packets), FRAMES)
    replies = [row for row in rows if row["direction"] == "response"]
    assert [rows[row["request"]]["transaction"] for row in replies] == [row["transaction"] for row in replies]


def test_lost_segments():
    packets = talk(Connection(), exchanges())
    del packets[21], packets[8]
    assert_agrees(capture_of(packets), FRAMES - 2)
    assert "lacks bytes in 2 places" in decode(capture_of(packets))[1]


def test_connections_side_by_side_and_among_other_protocols():
    rng = random.Random(5)
    web = [(b"GET /status HTTP/1.1\r\nHost: plc\r\n\r\n", b"HTTP/1.1 200 OK\r\nContent-Length: 8\r\n\r\n:0103FC\n")]
    tls = [[b"\x17\x03\x03" + struct.pack(">H", size) + rng.randbytes(size) for size in (40, 1400)]]
    dns = [[bytes.fromhex(f"1234 {flags} 0001 0000 0000 0000 03706c6300 0001 0001") for flags in ("0100", "8183")]]
    conversations = [
        talk(Connection(), exchanges()),
        talk(Connection(("192.0.2.1", "192.0.2.10")), exchanges(seed=2)),
        talk(Connection(ports=(49153, 80)), web * (FRAMES // 2)),
        talk(Connection(ports=(49154, 443)), tls * (FRAMES // 2)),
        talk(Connection(ports=(49155, 53), protocol=UDP), dns * (FRAMES // 2)),
    ]
    packets = [packet for turn in zip(*conversations, strict=True) for packet in turn]
    rows = assert_agrees(capture_of(packets), 2 * FRAMES)
    assert [row["host"] for row in rows] == ["192.0.2.9", "192.0.2.10"] * FRAMES


def test_a_short_snapshot_length_gives_fragments_and_a_remark():
    packets = [packet[:60] for packet in talk(Connection(), exchanges())]
    frames = [frame for exchange in exchanges() for frame in exchange]
    capture = b"".join(pcap(timed(packets, bytes), LINKS["raw ip"][0]))
    expected = [("frame" if len(frame) <= 20 else "fragment", frame[:20].hex().upper()) for frame in frames]
    assert [(row["kind"], row["hex"]) for row in rows_of(capture)] == expected
    assert "snapshot length" in decode(capture)[1]
