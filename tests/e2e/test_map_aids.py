"""Making and choosing maps from traffic."""

from playwright.sync_api import expect

from analyze_tab import TRM201, AnalyzeTab, rtu
from maps_tab import MapsTab

PVT110 = "10 03 08 CA 00 02 E5 14\n10 03 04 7E D0 41 C9 12 E5"
UNKNOWN = f"{rtu('07 03 0064 0003')}\n{rtu('07 03 06 7ED0 41C9 01C7')}"


def paste(page, text):
    analyze = AnalyzeTab(page)
    analyze.paste_box.fill(text)
    expect(analyze.rows).to_have_count(len(text.splitlines()))
    return analyze


def test_one_click_accepts_a_suggested_map(page, audit):
    analyze = paste(page, TRM201)
    expect(page.get_by_text("Unit 16 looks like OWEN TRM201: it calls itself ТРМ201.")).to_be_visible()
    audit(page, "map-suggestion")
    page.get_by_role("button", name="Use this map").click()
    expect(analyze.details).to_contain_text("31.29")
    expect(analyze.map).to_have_value("owen-trm201")
    expect(page.get_by_text("looks like")).to_be_hidden()


def test_an_unknown_device_gets_neither_a_suggestion_nor_its_neighbours_map(page):
    analyze = paste(page, f"{PVT110}\n{UNKNOWN}")
    expect(page.get_by_text("Unit 16 looks like OWEN PVT110")).to_be_visible()
    expect(page.get_by_text("looks like")).to_have_count(1)
    page.get_by_role("button", name="Use this map").click()
    expect(analyze.row(1)).to_contain_text("25.19 °C")
    expect(analyze.map).to_have_value("")


def test_selected_registers_become_a_point(page, audit):
    analyze = paste(page, UNKNOWN)
    analyze.field("Register 100").click()
    page.get_by_role("button", name="25.18692: make a point, f32 CDAB").click()
    dialog = page.get_by_role("dialog", name="Make a point")
    expect(dialog.get_by_label("Name")).to_be_focused()
    dialog.get_by_label("Name").fill("Duct")
    dialog.get_by_label("Unit of measure").fill("°C")
    audit(page, "make-point")
    page.keyboard.press("Enter")
    expect(analyze.row(1)).to_contain_text("25.19 °C")
    maps = MapsTab(page)
    maps.expect_open("Unit 7")
    expect(maps.row("Duct")).to_contain_text("f32 CDAB")


def test_a_map_is_drafted_from_traffic(page, audit):
    maps = MapsTab(page)
    maps.button("Draft from traffic").click()
    expect(page.get_by_role("dialog")).to_contain_text("There is no traffic yet")
    page.keyboard.press("Escape")

    page.get_by_role("tab", name="Analyze").click()
    analyze = paste(page, TRM201)
    maps = MapsTab(page)
    maps.button("Draft from traffic").click()
    audit(page, "map-draft")
    maps.button("Draft the map").click()
    maps.expect_open("Unit 16")
    expect(maps.rows).to_contain_text(["string[4]", "string[4]", "u16", "f32 ABCD", "f32 ABCD"])
    expect(maps.points.get_by_text("guess")).to_have_count(5)
    page.get_by_role("tab", name="Analyze").click()
    expect(analyze.row(1)).to_contain_text("31.29")


def test_the_value_on_the_display_is_found_and_named(page, audit):
    analyze = paste(page, UNKNOWN)
    maps = MapsTab(page)
    maps.button("Find a value").click()
    page.get_by_label("Value on the display").fill("99.9")
    expect(page.get_by_text("No register yields that")).to_be_visible()
    page.get_by_label("Value on the display").fill("45.5")
    best = page.get_by_role("table", name="Registers that yield the value").get_by_role("row").nth(1)
    expect(best.get_by_role("cell")).to_contain_text(["unit 7", "holding 102", "u16", "0.1", "45.5"])
    audit(page, "find-value")
    best.get_by_role("button", name="Make a point").click()
    page.get_by_role("dialog", name="Make a point").get_by_label("Name").fill("Setpoint")
    maps.button("Add point").click()
    best.get_by_role("button", name="Show frame 1").click()
    expect(analyze.details).to_contain_text("Setpoint")
    expect(analyze.row(1)).to_contain_text("45.5")


def test_a_relay_boards_own_coil_values_are_named(page):
    analyze = paste(page, f"{rtu('01 05 0002 5500')}\n{rtu('01 05 0002 5500')}\n{rtu('01 05 0200 0007')}")
    analyze.map.select_option("waveshare-relay")
    expect(analyze.row(0)).to_contain_text("toggle")
    expect(analyze.row(2)).to_contain_text("0.7 s")
