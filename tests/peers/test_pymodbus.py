"""Frames made by pymodbus decode to the fields that they were made from."""

import random
import re

import pytest
from pymodbus.pdu import ExceptionResponse

from capture_files import Connection, ethernet, pcap
from decoding import decode, rows_of
from pymodbus_frames import FRAMERS, on_the_wire, other_functions, reads_and_writes

SOURCES = {
    "stream": b"".join,
    "lines": lambda frames: "\n".join(frame.hex(" ") for frame in frames).encode(),
    "capture": lambda frames: b"".join(pcap(packets_of(frames))),
}


def packets_of(frames):
    connection = Connection(ports=(49152, 4001))
    return [(number * 1000, ethernet(connection.send(number % 2, frame))) for number, frame in enumerate(frames)]


def traffic(framing):
    """The messages, and their frames."""
    rng = random.Random(1)
    exchanges = other_functions() + [exchange for _ in range(8) for exchange in reads_and_writes(rng)]
    frames = [frame for exchange in on_the_wire(exchanges, framing, rng) for frame in exchange]
    return [message for exchange in exchanges for message in exchange], frames


def words(data):
    return [int.from_bytes(data[offset : offset + 2], "big") for offset in range(0, len(data), 2)]


def expected_fields(message, is_request):
    """For the names of some of the frame's fields, all the values that they should have."""
    m = message
    if isinstance(m, ExceptionResponse):
        return {"Exception": [m.exception_code]}
    match m.function_code, is_request:
        case (1 | 2 | 3 | 4, True) | (15 | 16, False):
            return {"Address": [m.address], "Quantity": [m.count]}
        case 1 | 2, False:
            return {"Bits": m.bits}
        case 3 | 4 | 23, False:
            return {"Register": m.registers}
        case 5, _:
            return {"Address": [m.address], "Coil value": [0xFF00 * m.bits[0]]}
        case 6 | 16, _:
            return {"Address": [m.address], "Register": m.registers}
        case 7, False:
            return {"Exception status": [m.status]}
        case 8, _:
            return {"Sub-function": [m.sub_function_code]}
        case 11, False:
            return {"Status": [0], "Event count": [m.count]}
        case 12, False:
            return {"Event count": [m.event_count], "Message count": [m.message_count], "Event": m.events}
        case 15, True:
            return {"Address": [m.address], "Quantity": [len(m.bits)], "Bits": m.bits}
        case 17, False:
            return {"Server id": [m.identifier.decode()], "Run indicator": [0xFF]}
        case 20, False:
            return {"Record data": words(m.records[0].record_data)}
        case 20 | 21, _:
            (record,) = m.records
            place = {"File number": [record.file_number], "Record number": [record.record_number]}
            return place | {"Record length": [record.record_length], "Record data": words(record.record_data)}
        case 22, _:
            return {"Address": [m.address], "AND mask": [m.and_mask], "OR mask": [m.or_mask]}
        case 23, True:
            read = {"Read address": [m.read_address], "Read quantity": [m.read_count]}
            return read | {"Write address": [m.write_address], "Register": m.write_registers}
        case 24, _:
            return {"Address": [m.address]} if is_request else {"FIFO value": m.values}
        case 43, True:
            return {"Read code": [m.read_code], "Object id": [m.object_id]}
        case 43, False:
            return {name: [m.information[key]] for key, name in enumerate(["Vendor name", "Product code", "Revision"])}
    return {}


def printed_fields(row):
    """The values in a row of `decode --fields`, by the name of their field."""
    fields = {}
    for name, text in re.findall(r"(?m)^ +(?:[0-9A-F]{2} )+ *([A-Z][^:\n]*): (.*)$", row):
        number = re.match(r"0x[0-9A-F]+|[1-9]\d*|0", text)
        if re.match(r"(Coil|Input)s? \d", name):
            fields.setdefault("Bits", []).extend(bit == "1" for bit in text.split())
        else:
            fields.setdefault(re.sub(r" \d+$", "", name), []).append(int(number[0], 0) if number else text)
    return fields


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("framing", FRAMERS)
def test_frames_are_found_and_paired(framing, source):
    messages, frames = traffic(framing)
    expected = [
        {
            "hex": frame[1:-2].decode() if framing == "ascii" else frame.hex().upper(),
            "framing": framing,
            "checksum": "none" if framing == "tcp" else "ok",
            "direction": "response" if index % 2 else "request",
            "request": index - 1 if index % 2 else None,
            "transaction": message.transaction_id if framing == "tcp" else None,
            "unit": message.dev_id,
            "function": message.function_code & 0x7F,
        }
        for index, (message, frame) in enumerate(zip(messages, frames, strict=True))
    ]
    assert [{key: row.get(key) for key in expected[0]} for row in rows_of(SOURCES[source](frames))] == expected


@pytest.mark.parametrize("framing", FRAMERS)
def test_the_fields_of_every_function(framing):
    messages, frames = traffic(framing)
    assert len({message.function_code for message in messages[::2]}) == 19
    rows = re.split(r"(?m)^#", decode(SOURCES["capture"](frames), "--fields")[0])[1:]
    for index, (message, row) in enumerate(zip(messages, rows, strict=True)):
        expected, printed = expected_fields(message, is_request=index % 2 == 0), printed_fields(row)
        assert {name: printed.get(name, []) for name in expected} == expected, row
