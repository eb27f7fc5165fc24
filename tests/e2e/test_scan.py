"""Scanning a line with a pymodbus server on it, through Chromium's own Web Serial."""

import pytest
from playwright.sync_api import expect

from live_tab import LiveTab
from serial_faults import late
from serial_peers import Device

SPEEDS = ["1200", "2400", "4800", "9600", "19200", "38400", "57600", "115200"]
PARITIES = ["None", "Even", "Odd"]


def open_scan(page):
    live = LiveTab(page)
    live.click("Connect")
    live.click("Scan")
    return live


def scan_units(live, first, last, settings=("9600", "None"), wait=1000):
    for name in SPEEDS + PARITIES:
        live.panel.get_by_role("checkbox", name=name, exact=True).set_checked(name in settings)
    for name, value in {"First id": first, "Last id": last, "Wait (ms)": wait}.items():
        live.fill(name, value)
    live.click("Start scan")


def expect_end(live, words="Finished."):
    expect(live.panel.get_by_role("status").filter(has_text=words)).to_be_visible(timeout=90_000)


def listed(live, table):
    return live.panel.get_by_role("table", name=table).get_by_role("rowheader")


def test_units_are_found_at_their_own_settings_and_one_is_polled_with_a_click(rig, audit):
    rig.serve(Device(2, holding={0: [4321]}), Device(4, holding={100: [1]}))
    rig.line.peer_settings = (19200, "even")
    rig.line.echo = True
    live = open_scan(rig.page)
    scan_units(live, 2, 4, ("9600", "19200", "None", "Even"))
    expect_end(live)
    expect(listed(live, "Units found")).to_have_text(["2", "4"])
    expect(live.panel.get_by_role("row", name="4 19200 8E1 RTU")).to_contain_text("Illegal data address")
    assert {request[1:6] for request in rig.line.sent} == {bytes.fromhex("03 0000 0001")}
    audit(rig.page, "scan-units")

    live.click("Poll unit 2 at 19200 8E1 RTU")
    expect(live.values).to_contain_text("4321")
    expect(live.panel.get_by_role("combobox", name="Baud rate")).to_have_value("19200")


def test_a_units_readable_addresses_are_found_and_polled(rig, audit):
    rig.serve(Device(7, holding={3: [11] * 20, 41: [5555]}, input={0: [1, 2]}))
    live = open_scan(rig.page)
    scan_units(live, 7, 7, wait=2000)
    live.click("Find addresses of unit 7 at 9600 8N1 RTU")
    live.fill("Last address", 60)
    live.click("Start scan")
    expect(listed(live, "Readable addresses")).to_have_text(["3 to 22", "41", "0 to 1"])
    expect_end(live)
    expect(listed(live, "Units found")).to_have_text(["7"])
    assert {request[1] for request in rig.line.sent} == {3, 4}
    live.click("Poll holding registers 41")
    expect(live.values).to_contain_text("5555")
    audit(rig.page, "scan-addresses")


def test_a_scan_shows_its_progress_and_stops(rig, audit):
    live = open_scan(rig.page)
    live.click("Start scan")
    expect(live.panel.get_by_role("progressbar", name="Scan")).to_be_visible()
    expect(live.panel).to_contain_text("min left. Trying unit")
    rig.wait_until(lambda: len(rig.line.sent) > 12)
    audit(rig.page, "scan-running")
    live.click("Stop scan")
    expect_end(live, "Stopped after")
    sent = rig.line.bytes_sent
    rig.wait_until(lambda: rig.line.browser.is_set_to(9600, "none"))
    rig.page.wait_for_timeout(1000)
    assert rig.line.bytes_sent == sent


@pytest.mark.parametrize(
    ("echo", "fault", "advice"),
    [
        (False, lambda _: [], "The line stayed silent"),
        (True, lambda _: [], "Only the echo"),
        (False, lambda _: [(0, b"\xe6\x98\x7e\x80")], "Only garbage came back, at 9600 8N1 RTU"),
        (False, late(1.5), "Heard out of turn, and not counted: unit 1"),
    ],
    ids=["silence", "echo", "garbage", "late"],
)
def test_when_nothing_answers_the_advice_goes_by_what_was_heard(rig, screenshot, echo, fault, advice):
    rig.serve(Device(1, holding={0: [1]}))
    rig.line.echo = echo
    rig.line.spoil_all(fault)
    live = open_scan(rig.page)
    scan_units(live, 1, 3)
    expect_end(live)
    expect(live.panel).to_contain_text(advice)
    expect(listed(live, "Units found")).to_have_count(0)
    screenshot(rig.page, "scan-advice")


def test_the_simulated_device_is_found_once(page):
    live = open_scan(page)
    scan_units(live, 1, 2, ("9600", "19200", "None"))
    expect_end(live)
    expect(listed(live, "Units found")).to_have_text(["1"])
    expect(live.panel.get_by_role("region", name="Tools")).to_contain_text("Simulated")
