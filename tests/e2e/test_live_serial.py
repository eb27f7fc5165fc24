"""Polling, writing and listening through Chromium's own Web Serial, against pymodbus and mbpoll."""

import csv
import fcntl
import io
import itertools
import re
import statistics
import struct
import time

import pytest
from playwright.sync_api import expect

import serial_faults as faults
from live_tab import LiveTab, pvt110
from serial_line import t35
from serial_peers import Device
from serial_rig import need_rig, open_plain_rig

FRAMINGS = ["rtu", "ascii"]
TIOCSPTLCK = 0x40045431
WRITE_FUNCTIONS = (5, 6, 15, 16)
WATCH_TITLE = """titles = [];
new MutationObserver(() => titles.push([document.title, document.visibilityState]))
    .observe(document.querySelector("title"), {childList: true})"""


def writes(rig):
    return [frame for frame in rig.line.sent if faults.body_of(frame)[1] in WRITE_FUNCTIONS]


def export(tab):
    tab.click("Trends")
    with tab.page.expect_download() as download:
        tab.click("All as CSV")
    return list(csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig"))))


def propose_seven(tab):
    tab.click("Write holding register 3")
    tab.fill("New value", 7)
    tab.click("Show the frame")
    expect(tab.button("Send this frame")).to_be_enabled()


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
    propose_seven(tab)
    server.stop()
    tab.click("Send this frame")
    expect(tab.dialog).to_contain_text("Not confirmed: Only the request's echo")
    assert len(writes(rig)) == 1
    tab.click("Done")
    expect(tab.frames).not_to_contain_text("Wrote")


def test_closing_the_dialog_reports_a_write_that_has_gone_and_stops_one_that_has_not(rig):
    server = rig.serve(Device(1, holding={0: [0] * 10}))
    tab = LiveTab(rig.page)
    tab.fill("Timeout (ms)", 60_000)
    tab.click("Connect")
    tab.allow_writing()
    propose_seven(tab)
    rig.line.spoil_next(faults.lost())
    tab.click("Send this frame")
    rig.wait_until(lambda: rig.line.faults_left == 0)
    rig.page.keyboard.press("Escape")
    expect(tab.panel.get_by_text("waiting for the device")).to_be_visible()
    rig.line.inject(writes(rig)[0])
    told = "Write holding register 3 on unit 1: The device confirmed the request. Read back: 7, as written."
    expect(rig.page.get_by_text(told)).to_be_visible()

    # A poll that gets no reply now keeps the line.
    server.write(1, 3, [0])
    tab.click("Start polling")
    propose_seven(tab)
    rig.line.spoil_next(faults.lost())
    rig.wait_until(lambda: rig.line.faults_left == 0)
    tab.click("Send this frame")
    expect(tab.dialog).to_contain_text("Sending…")
    tab.click("Close")
    expect(rig.page.get_by_role("alert")).to_contain_text("Nothing was written: it was called off")
    rig.line.inject(faults.rtu_frame(bytes([1, 3, 20]) + bytes(20)))
    server.write(1, 0, [1234])
    tab.expect_value("holding register 0", "1234")
    assert len(writes(rig)) == 1


def test_real_frames_and_values_make_way_for_simulated_ones_only_on_request(rig, audit):
    rig.serve(Device(1, holding={0: [4321] * 10}))
    tab = LiveTab(rig.page)
    tab.poll()
    expect(tab.frames).to_contain_text("4321")
    tab.click("Disconnect")
    tab.choose("Port", "Simulated device")
    tab.click("Connect")
    expect(tab.dialog).to_contain_text("are real")
    audit(rig.page, "live-changeover")
    tab.click("Cancel")
    tab.expect_value("holding register 0", "4321", "Stale")
    expect(tab.frames).to_contain_text("4321")

    tab.click("Connect")
    tab.click("Clear and connect")
    expect(tab.row("holding register 0")).to_contain_text("Not read")
    expect(tab.panel.get_by_text("0 frames", exact=True)).to_be_visible()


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
    # A pseudo-terminal has no control signals.
    expect(tab.panel.get_by_text("RTS could not be set low")).to_be_visible()
    expect(tab.panel.get_by_text("Framing errors").locator("..")).to_contain_text("Not reported")
    audit(rig.page, "live-listening")
    tab.click("Disconnect")
    expect(tab.button("Connect")).to_be_enabled()
    assert rig.line.bytes_sent == 0
    tab.click("Values, trends and saving")
    expect(rig.page.get_by_role("table", name="Latest values")).to_contain_text("25.19 °C")


def test_the_oldest_frames_are_let_go_and_the_rest_keep_their_numbers(rig):
    """Frame n is a broadcast that writes n's low half to the address that is its high half."""
    count = 1_100_000
    tab = LiveTab(rig.page)
    tab.choose("Act as", "Listen only")
    tab.click("Connect")
    expect(tab.panel.get_by_text("Listening", exact=True)).to_be_visible()
    rig.line.pour(b"".join(faults.rtu_frame(struct.pack(">BBI", 0, 6, number)) for number in range(count)))
    expect(tab.frames).to_contain_text(str(count - 1), timeout=300_000)
    tally = tab.panel.get_by_text("were dropped").inner_text().replace(",", "")
    kept, gone = map(int, re.match(r"(\d+) frames.*The oldest (\d+) were dropped", tally).groups())
    assert (kept + gone, kept >= 1_000_000) == (count, True)

    tab.fill("Go to frame", gone + 1)
    expect(tab.frames.get_by_role("row", selected=True)).to_contain_text(str(gone + 1))
    expect(tab.panel.get_by_role("region", name="Frame details")).to_contain_text(str((gone + 1) % 0x10000))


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


def test_an_unplugged_port_is_an_event_among_the_frames_and_its_values_go_stale(rig, audit):
    rig.serve(Device(1, holding={0: [7] * 10}))
    tab = LiveTab(rig.page)
    tab.poll()
    tab.expect_value("holding register 0", "7")
    rig.line.unplug()
    expect(tab.frames).to_contain_text("Port lost")
    expect(tab.row("holding register 0")).to_contain_text("Stale")
    audit(rig.page, "live-unplugged")


def usual_step(times):
    return statistics.median(later - earlier for earlier, later in itertools.pairwise(times))


def test_polling_keeps_its_rate_in_a_hidden_tab(playwright, site):
    need_rig()
    with open_plain_rig(playwright, site) as (rig, address):
        server = rig.serve(Device(1, holding={0: [0] * 10}))
        tab = LiveTab(rig.page)
        tab.poll(interval=100)
        tab.expect_value("holding register 0", "0")
        # The page's own timer, with the same interval, shows when the tab was hidden and slowed.
        rig.page.evaluate("ticks = []; setInterval(() => ticks.push([Date.now(), document.visibilityState]), 100)")
        rig.page.evaluate(WATCH_TITLE)
        rig.page.context.new_cdp_session(rig.page).send("Target.createTarget", {"url": "about:blank"})
        rig.page.context.browser.close()
        server.write(1, 0, [1234])
        enough = len(rig.line.sent) + 80
        rig.wait_until(lambda: len(rig.line.sent) > enough, 120)

        browser = playwright.chromium.connect_over_cdp(address)
        page = next(page for page in browser.contexts[0].pages if page.url == site)
        LiveTab(page).expect_value("holding register 0", "1234")
        offset = time.time() - time.monotonic()
        hidden = [millis / 1000 - offset for millis, state in page.evaluate("ticks") if state == "hidden"]
        polls = [sent.time for sent in rig.line.tap if sent.from_browser and hidden[0] < sent.time < hidden[-1]]
        assert ["Polling for 0 min - Modloupe", "hidden"] in page.evaluate("titles")
        assert usual_step(hidden) > 0.9
        assert usual_step(polls) == pytest.approx(0.1, rel=0.3)
        browser.close()


def test_polling_goes_on_while_the_page_does_not_run(rig):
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
    expect(tab.panel.get_by_text("could not be set low")).to_have_count(0)
