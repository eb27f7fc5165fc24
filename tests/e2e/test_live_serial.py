"""Polling, writing and listening through Chromium's own Web Serial, against pymodbus and mbpoll."""

import csv
import fcntl
import io
import re
import struct
import time

import pytest
from playwright.sync_api import expect

import serial_faults as faults
from live_tab import LiveTab, pvt110
from serial_line import t35
from serial_peers import Device

FRAMINGS = ["rtu", "ascii"]
TIOCSPTLCK = 0x40045431
WRITE_FUNCTIONS = (5, 6, 15, 16)


def writes(rig):
    return [frame for frame in rig.line.sent if faults.body_of(frame)[1] in WRITE_FUNCTIONS]


def export(tab):
    tab.click("Trends")
    with tab.page.expect_download() as download:
        tab.click("All as CSV")
    return list(csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig"))))


def test_a_pvt110_is_polled_in_the_plain_flow(rig, audit):
    rig.serve(pvt110())
    tab = LiveTab(rig.page)
    tab.choose("Baud rate", "9600")
    tab.use_map("owen-pvt110", 16)
    tab.click("Connect")
    tab.click("Start polling")
    tab.expect_value("Temperature", "25.19 °C")
    expect(tab.row("Temperature")).to_contain_text("2250")
    expect(tab.row("Device name")).to_contain_text("Illegal data address")
    # The block from 5601 on is refused, and narrowed down to what the device has.
    tab.expect_value("Byte order of 16-bit data", "high byte first")
    expect(tab.frames).to_contain_text("25.19 °C")
    assert min(rig.line.pauses()) >= t35(9600)
    tab.click("Stop polling")
    tab.expect_value("Temperature", "25.19 °C", "Stale")
    audit(rig.page, "live-stopped")


@pytest.mark.parametrize("framing", FRAMINGS)
def test_a_value_is_polled_and_written_after_its_frame_is_confirmed(rig, framing):
    server = rig.serve(pvt110(), framing=framing)
    tab = LiveTab(rig.page)
    tab.choose("Framing", framing.upper())
    tab.use_map("owen-pvt110", 16)
    tab.poll()
    name = "Temperature reported on a fault"
    tab.expect_value(name, "0 °C")
    expect(tab.button(f"Write {name}")).to_have_count(0)

    tab.allow_writing()
    tab.click(f"Write {name}")
    tab.fill("New value (°C)", 101)
    tab.click("Show the frame")
    expect(tab.dialog.get_by_role("alert")).to_contain_text("takes -100 to 100 °C")
    tab.fill("New value (°C)", "-12.5")
    tab.click("Show the frame")
    body = bytes.fromhex("10 10 14F3 0002 04 0000 C148")
    frame = faults.rtu_frame(body) if framing == "rtu" else faults.ascii_frame(body)
    expect(tab.dialog).to_contain_text(frame.hex(" ").upper() if framing == "rtu" else frame.decode().strip())
    assert writes(rig) == []

    tab.click("Send this frame")
    expect(tab.dialog).to_contain_text("Read back: -12.5 °C, as written.")
    assert (writes(rig), server.read(16, 5363, 2)) == ([frame], [0x0000, 0xC148])
    tab.click("Done")
    tab.expect_value(name, "-12.5 °C")


def test_an_echo_does_not_confirm_a_write_which_is_not_sent_again(rig):
    server = rig.serve(Device(1, holding={0: [0] * 10}))
    rig.line.echo = True
    tab = LiveTab(rig.page)
    tab.click("Connect")
    tab.allow_writing()
    tab.click("Write holding register 3")
    tab.fill("New value", 7)
    tab.click("Show the frame")
    expect(tab.button("Send this frame")).to_be_visible()
    server.stop()
    tab.click("Send this frame")
    expect(tab.dialog).to_contain_text("Not confirmed: Only the request's echo")
    assert len(writes(rig)) == 1
    tab.click("Done")
    expect(tab.frames).not_to_contain_text("Wrote")


def test_a_reload_restores_the_settings_and_sends_nothing(rig):
    rig.serve(pvt110())
    tab = LiveTab(rig.page)
    tab.choose("Baud rate", "19200")
    tab.use_map("owen-pvt110", 16)
    tab.poll(interval=50)
    tab.allow_writing()
    tab.expect_value("Temperature", "25.19 °C")

    rig.page.reload()
    tab = LiveTab(rig.page)
    expect(tab.row("Temperature")).to_contain_text("Not read")
    sent = rig.line.bytes_sent
    expect(tab.panel.get_by_role("combobox", name="Baud rate")).to_have_value("19200")
    tab.click("Connect")
    expect(tab.button("Start polling")).to_be_enabled()
    expect(tab.panel.get_by_role("checkbox", name="Allow writing")).not_to_be_checked()
    rig.page.wait_for_timeout(500)
    assert rig.line.bytes_sent == sent


def test_listening_pairs_another_masters_frames_and_sends_nothing(rig, audit):
    rig.serve(pvt110())
    tab = LiveTab(rig.page)
    tab.choose("Act as", "Listen only")
    tab.choose("Device map", "owen-pvt110")
    tab.click("Connect")
    expect(tab.panel.get_by_text("Listening", exact=True)).to_be_visible()
    master = rig.mbpoll()
    master.read(16, 2250, 2)
    master.write(16, 5360, [25])
    expect(tab.frames).to_contain_text("25.19 °C")
    expect(tab.frames).to_contain_text("25 s")
    expect(tab.panel.get_by_text("4 frames, no problems")).to_be_visible()
    audit(rig.page, "live-listening")
    tab.click("Disconnect")
    expect(tab.button("Connect")).to_be_enabled()
    assert rig.line.bytes_sent == 0


# Each fault, and the count that it must show in.
LINE_FAULTS = {
    "echo": (None, None),
    "stray zero": (faults.stray(b"\x00", b"\x00"), None),
    "stray bytes": (faults.stray(b"\x5a\x03\x40"), None),
    "split": (faults.split(), None),
    "bad checksum": (faults.bad_checksum(), "RC errors"),
    "other unit": (faults.other_unit(17), "Other faults"),
    "late": (faults.late(0.75), "Late"),
}


@pytest.mark.parametrize("framing", FRAMINGS)
def test_no_line_fault_gives_a_wrong_value(rig, framing):
    """Both reads have replies of one size, so that a late one would fit the other."""
    rig.serve(pvt110(), framing=framing)
    tab = LiveTab(rig.page)
    tab.choose("Framing", framing.upper())
    tab.use_map("owen-pvt110", 16)
    tab.click("All points…")
    tab.click("Untick these")
    tab.dialog.get_by_role("checkbox", name="Humidity (").click()
    tab.dialog.get_by_role("checkbox", name="Temperature (").click()
    tab.click("Done")
    tab.poll(interval=50, timeout=500)
    tab.expect_value("Temperature", "25.19 °C")

    for name, (fault, heading) in LINE_FAULTS.items():
        rig.line.echo = name == "echo"
        rig.line.spoil_next(*[fault] * 2 if fault else [])
        rig.wait_until(lambda: rig.line.faults_left == 0)
        enough = len(rig.line.sent) + 6
        rig.wait_until(lambda enough=enough: len(rig.line.sent) >= enough)
        tab.expect_value("Humidity", "41.5 %RH")
        tab.expect_value("Temperature", "25.19 °C")
        if heading:
            counts = [int(count) for key, count in tab.tally(16).items() if key.endswith(heading)]
            assert counts[0] > 0, name

    tab.click("Stop polling")
    lines = export(tab)
    read = {(line["name"], round(float(line["value"]), 2)) for line in lines if line["value"]}
    assert read == {("Humidity", 41.5), ("Temperature", 25.19)}
    assert {line["quality"] for line in lines if not line["value"]} >= {"Bad checksum", "No reply"}


def test_a_dead_unit_is_explained_while_the_other_is_polled_and_its_values_go_stale(rig, audit):
    server = rig.serve(Device(1, holding={0: [7] * 10}))
    tab = LiveTab(rig.page)
    tab.fill("Count", 2)
    tab.click("Add device")
    tab.fill("Wire address", 100, position=1)
    tab.poll(timeout=200)
    expect(tab.panel.get_by_text(re.compile("Unit 2 does not answer.*No reply"))).to_be_visible()
    server.write(1, 1, [1234])
    tab.expect_value("holding register 1", "1234")
    server.stop()
    tab.expect_value("holding register 1", "1234", "Stale No reply")
    assert int(tab.tally(2)["Timeouts"]) >= 3
    audit(rig.page, "live-failing")


def test_polling_goes_on_while_the_page_does_not_run(rig):
    """A hidden tab's timers are slowed. A page that is stuck has none at all."""
    rig.serve(Device(1, holding={0: [0] * 10}))
    tab = LiveTab(rig.page)
    tab.poll(interval=50)
    tab.expect_value("holding register 0", "0")
    start = time.monotonic()
    rig.page.evaluate("for (const end = performance.now() + 3000; performance.now() < end; );")
    during = [passage for passage in rig.line.tap if passage.from_browser and start + 0.5 < passage.time < start + 3]
    assert len(during) >= 10


def test_a_port_that_will_not_open_is_explained(rig):
    """Root may open a port that another program holds, so the pseudo-terminal is locked instead."""
    tab = LiveTab(rig.page)
    fcntl.ioctl(rig.line.browser.wire, TIOCSPTLCK, struct.pack("i", 1))
    tab.click("Connect")
    expect(tab.panel.get_by_role("alert")).to_contain_text("Close any other program or tab")
    fcntl.ioctl(rig.line.browser.wire, TIOCSPTLCK, struct.pack("i", 0))
    tab.click("Connect")
    expect(tab.button("Disconnect")).to_be_visible()
    expect(tab.panel.get_by_role("alert")).to_have_count(0)
