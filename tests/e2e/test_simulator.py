"""Other masters against the simulated device, on a port opened by Chromium's own Web Serial."""

import pytest
from playwright.sync_api import expect
from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient

from live_tab import LiveTab
from serial_peers import Device, MbpollError


def answer_as(rig, *devices, framing="RTU"):
    live = LiveTab(rig.page)
    live.choose("Act as", "Answer as the device")
    live.choose("Framing", framing)
    for position, (map_id, unit) in enumerate(devices):
        if position:
            live.click("Add device")
        live.choose("Device map", map_id, position)
        live.fill("Unit", unit, position)
    live.click("Connect")
    expect(live.panel).to_contain_text("Waiting for a master")
    return live


def test_mbpoll_reads_from_and_writes_to_two_simulated_devices(rig, audit):
    live = answer_as(rig, ("owen-trm201", 16), ("waveshare-relay", 2))
    expect(live.panel).to_contain_text("Simulated devices are answering on the real line")
    mbpoll = rig.mbpoll()

    first = mbpoll.read(16, 0x1009, kind="4:float")
    assert 20 < first[0] < 80
    rig.wait_until(lambda: mbpoll.read(16, 0x1009, kind="4:float") != first)

    mbpoll.write(2, 3, [1], kind="0")
    mbpoll.write(2, 5, [1, 0, 1], kind="0")
    assert mbpoll.read(2, 0, 8, kind="0") == [0, 0, 0, 1, 0, 1, 0, 1]

    with pytest.raises(MbpollError, match="Illegal function"):
        mbpoll.write(16, 2, [300])
    with pytest.raises(MbpollError, match="Illegal data address"):
        mbpoll.read(16, 0x0FFF, 2)
    expect(live.frames).to_contain_text("Illegal data address")
    audit(rig.page, "simulator")


def test_mbpolls_writes_are_kept_within_the_maps_range_on_an_adapter_that_echoes(rig):
    rig.line.echo = True
    answer_as(rig, ("avtomatika-azhk3110", 1))
    mbpoll = rig.mbpoll()
    assert mbpoll.read(1, 3) == [1]
    mbpoll.write(1, 0xC4, [21])
    mbpoll.write(1, 0xDE, [36.5], kind="4:float")
    with pytest.raises(MbpollError, match="Illegal data value"):
        mbpoll.write(1, 0xC4, [31])
    assert mbpoll.read(1, 0xC4) == [21]
    assert mbpoll.read(1, 0xDE, kind="3:float") == [36.5]
    assert len(rig.line.sent) == 6


def test_it_keeps_silent_while_another_unit_is_polled(rig):
    live = answer_as(rig, ("xy-md02", 1))
    rig.serve(Device(9, holding={0: [7]}))
    mbpoll = rig.mbpoll()
    assert mbpoll.read(9, 0) == [7]
    expect(live.panel).to_contain_text("The master has asked only for other units")
    assert rig.line.bytes_sent == 0
    assert 150 < mbpoll.read(1, 1, kind="3")[0] < 300


def test_pymodbus_uses_it_in_ascii(rig):
    answer_as(rig, ("owen-trm201", 16), framing="ASCII")
    with ModbusSerialClient(rig.line.attach(), framer=FramerType.ASCII, timeout=10, retries=0) as client:
        name = client.read_holding_registers(0x1000, count=4, device_id=16).registers
        assert b"".join(word.to_bytes(2) for word in name).decode("cp1251").strip("\0 ") == "ТРМ201"
        assert not client.write_registers(2, [305], device_id=16).isError()
        setpoint = client.read_holding_registers(0x100B, count=2, device_id=16).registers
        assert client.convert_from_registers(setpoint, client.DATATYPE.FLOAT32) == 30.5
