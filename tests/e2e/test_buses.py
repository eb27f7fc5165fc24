"""Devices on several buses, and the events between their frames."""

import pytest
from playwright.sync_api import expect

from analyze_tab import AnalyzeTab, rtu
from site_driver import ROOT

CASES = ROOT / "tests/cases/diagnosis"


def open_case(tab, name):
    tab.open(name, (CASES / name).read_bytes())


def choose(page, label, map_id):
    page.get_by_role("dialog").get_by_role("combobox", name=label).select_option(map_id)


def expect_each_port_to_have_its_map(tab):
    expect(tab.row(1)).to_contain_text("10.0.0.9:502")
    expect(tab.row(1)).to_contain_text("230, 1")
    expect(tab.row(3)).to_contain_text("Measurement")


def test_unit_1_has_another_map_on_each_port_and_keeps_it_in_a_reload_and_a_saved_capture(
    tab, new_context, browser, site, audit
):
    open_case(tab, "ports-1.pcap")
    page = tab.page
    page.get_by_role("button", name="Per device").click()
    choose(page, "Map of unit 1 at 10.0.0.9:503", "owen-trm201")
    audit(page, "maps-per-device")
    page.keyboard.press("Escape")
    expect_each_port_to_have_its_map(tab)

    page.get_by_role("combobox", name="Filter by device").select_option(label="unit 1 at 10.0.0.9:503")
    expect(tab.tally).to_contain_text("12 of 24 frames")
    expect(tab.frames).not_to_contain_text(":502")

    with page.expect_download() as download:
        page.get_by_role("button", name="Save", exact=True).click()
    other = AnalyzeTab(new_context(browser, site).new_page())
    other.page.goto(site)
    other.open("saved.modloupe", download.value.path().read_bytes())
    expect_each_port_to_have_its_map(other)
    expect(other.frames).to_contain_text("Connection opened")

    page.reload()
    expect_each_port_to_have_its_map(tab)


def test_a_suggestion_and_a_draft_are_for_one_device(tab):
    sensor = f"{rtu('10 03 08CA 0002')}", f"{rtu('10 03 04 7ED0 41C9')}"
    other = f"{rtu('10 03 0100 0001')}", f"{rtu('10 03 02 0007')}"
    lines = [
        f"{port} {way} {frame}"
        for port, pair in (("COM3", sensor), ("COM4", other))
        for way, frame in zip(("Tx", "Rx"), pair, strict=True)
    ]
    tab.paste_box.fill("\n".join(lines))
    page = tab.page
    page.get_by_role("button", name="Use this map for unit 16 at COM3").click()
    expect(tab.row(1)).to_contain_text("25.19 °C")

    page.get_by_role("tab", name="Maps").click()
    page.get_by_role("button", name="Draft from traffic").click()
    page.get_by_role("dialog").get_by_role("combobox", name="Device").select_option(label="unit 16 at COM4")
    page.get_by_role("button", name="Draft the map").click()
    expect(page.get_by_role("dialog")).to_have_count(0)
    page.get_by_role("tab", name="Analyze").click()
    expect(page.get_by_role("button", name="Per device (2)")).to_be_visible()
    expect(tab.row(1)).to_contain_text("25.19 °C")


def test_events_stand_among_the_frames_and_can_be_selected_and_hidden(tab, audit):
    open_case(tab, "refused-1.pcap")
    expect(tab.rows.nth(0)).to_contain_text("Connection opened")
    expect(tab.rows.nth(11)).to_contain_text("Connection reset by the device")
    tab.row(9).click()
    tab.page.keyboard.press("ArrowDown")
    tab.page.keyboard.press("ArrowDown")
    expect(tab.details.get_by_role("heading", name="Connection refused")).to_be_visible()
    expect(tab.details).to_contain_text("From packet 16")
    audit(tab.page, "events")

    expect(tab.tally).to_have_text("20 frames, 61 failure events")
    tab.page.get_by_role("checkbox", name="Events").uncheck()
    expect(tab.frames).not_to_contain_text("Connection")
    expect(tab.rows.nth(10).get_by_role("gridcell").first).to_have_text("10")


@pytest.mark.parametrize(("text", "listed"), [("reset", 1), ("opened 10.0.0.9", 2)])
def test_the_text_filter_finds_events(tab, text, listed):
    open_case(tab, "refused-1.pcap")
    tab.page.get_by_role("textbox", name="Filter by text").fill(text)
    expect(tab.rows).to_have_count(listed)


def test_a_capture_with_no_frame_lists_its_refused_connections(tab, screenshot):
    open_case(tab, "refused-2.pcap")
    expect(tab.page.get_by_text("the input shows 10 failures")).to_be_visible()
    expect(tab.rows).to_have_count(10)
    screenshot(tab.page, "only-events")
