"""Browsing, editing and keeping register maps."""

import json
import re
import tomllib
from pathlib import Path

from playwright.sync_api import expect

from analyze_tab import AnalyzeTab, rtu
from live_tab import LiveTab
from maps_tab import MapsTab

BOILER = """# Copied from the manual.
[[holding]]
address = 0
name = "Flow"

[[holding]]
address = 1
name = "Return"
"""
EXCHANGE = f"{rtu('01 03 0000 0002')}\n{rtu('01 03 04 0147 00FA')}"
# As the first release stored it. Later ones must go on reading it.
STORED = {
    "version": 1,
    "value": {
        "title": "Kept",
        "toml": 'version = 1\nname = "Kept"\ninput = [{ address = 3, name = "Old" }]',
        "draft": None,
    },
}


def test_the_library_is_browsed_and_searched_in_any_spelling(page, audit):
    maps = MapsTab(page)
    maps.open("OWEN PVT110")
    expect(maps.points).to_have_attribute("aria-rowcount", "23")
    maps.select("Temperature")
    expect(maps.field("Name")).to_be_disabled()
    audit(page, "maps-library")
    for query in ["2250", "0x8CA", "8CAh", "402251"]:
        maps.search.fill("no such thing")
        expect(page.get_by_text("No point has that name or address.")).to_be_visible()
        maps.search.fill(query)
        expect(maps.rows).to_have_count(1)
        expect(maps.rows).to_contain_text("Temperature")
    expect(maps.rows).to_contain_text("as a Modicon number")


def test_an_edit_annotates_the_open_capture_and_can_be_undone(page, audit):
    analyze = AnalyzeTab(page)
    analyze.paste_box.fill(EXCHANGE)
    maps = MapsTab(page)
    maps.write_new("Boiler", BOILER)
    maps.button("Use in Analyze").click()
    expect(analyze.row(1)).to_contain_text("327")

    maps = MapsTab(page)
    maps.select("Flow")
    maps.field("Scale").fill("0,1")
    maps.field("Unit of measure").fill("°C")
    audit(page, "maps-editing")
    maps.apply()
    maps.button("Text").click()
    assert "# Copied from the manual." in maps.text.input_value()
    page.get_by_role("tab", name="Analyze").click()
    expect(analyze.row(1)).to_contain_text("32.7 °C")

    for step, shown in [("Undo", "327"), ("Redo", "32.7 °C")]:
        MapsTab(page).button(step).click()
        page.get_by_role("tab", name="Analyze").click()
        expect(analyze.row(1)).to_contain_text(shown)


def test_a_point_is_checked_as_it_is_typed(page):
    maps = MapsTab(page)
    maps.write_new("Boiler", BOILER)
    maps.select("Flow")
    maps.field("Minimum").fill("5")
    maps.field("Maximum").fill("1")
    expect(maps.point.get_by_role("alert")).to_contain_text("range is impossible: 5 is above 1")
    expect(maps.button("Apply")).to_be_disabled()
    maps.field("Maximum").fill("9")
    maps.field("Type").select_option("f32")
    expect(maps.point.get_by_role("status")).to_contain_text('overlaps "Return"')
    maps.apply()
    expect(maps.row("Return")).to_contain_text("Warning")


def test_points_are_added_and_deleted(page):
    maps = MapsTab(page)
    maps.write_new("Boiler", BOILER)
    maps.button("Add point").click()
    expect(maps.field("Name")).to_be_focused()
    page.keyboard.type("<b>Pump</b>\n")
    expect(maps.row("<b>Pump</b>")).to_contain_text("40003")
    maps.select("Flow")
    maps.button("Delete point").click()
    expect(maps.rows).to_have_count(2)
    expect(maps.points).to_be_focused()
    page.keyboard.press("Control+z")
    expect(maps.rows).to_have_count(3)


def test_the_open_form_follows_an_undo_and_closes_by_key(page):
    maps = MapsTab(page)
    maps.write_new("Boiler", BOILER)
    maps.select("Flow")
    maps.field("Name").fill("Supply")
    maps.apply()
    expect(maps.row("Supply")).to_be_visible()
    maps.button("Undo").click()
    expect(maps.field("Name")).to_have_value("Flow")
    expect(maps.point.get_by_role("alert")).to_be_hidden()
    maps.field("Name").press("Escape")
    expect(maps.point).to_be_hidden()
    expect(maps.points).to_be_focused()


def test_text_with_an_error_is_kept_while_the_last_valid_map_stays_in_use(page, audit):
    maps = MapsTab(page)
    maps.write_new("Boiler", BOILER)
    maps.button("Text").click()
    broken = maps.text.input_value() + "scael = 2\n"
    maps.text.fill(broken)
    expect(maps.checks).to_contain_text("line 11: unknown key `scael`")
    maps.checks.get_by_role("button").click()
    assert maps.text.evaluate("area => area.value.slice(area.selectionStart, area.selectionEnd)") == "scael = 2\n"
    audit(page, "maps-text-error")

    page.reload()
    analyze = AnalyzeTab(page)
    analyze.paste_box.fill(EXCHANGE)
    analyze.map.select_option(label="Boiler")
    expect(analyze.details).to_contain_text("Return")
    maps = MapsTab(page)
    maps.button("Show the text").click()
    expect(maps.text).to_have_value(broken)


def test_a_copy_of_a_library_map_takes_its_place_and_exports(page):
    analyze = AnalyzeTab(page)
    analyze.paste_box.fill("10 03 08 CA 00 02 E5 14\n10 03 04 7E D0 41 C9 12 E5")
    analyze.map.select_option("owen-pvt110")
    maps = MapsTab(page)
    maps.button("Edit a copy").click()
    maps.expect_open("OWEN PVT110 copy")
    maps.select("Temperature")
    maps.field("Name").fill("Duct")
    maps.apply()
    with page.expect_download() as download:
        maps.button("Export as TOML").click()
    assert download.value.suggested_filename == "OWEN-PVT110-copy.toml"
    exported = tomllib.loads(Path(download.value.path()).read_text())
    assert [point["name"] for point in exported["holding"] if point["address"] == 2250] == ["Duct"]
    page.get_by_role("tab", name="Analyze").click()
    expect(analyze.details).to_contain_text("Duct")


def test_a_map_is_renamed_and_deleted_for_good(page):
    maps = MapsTab(page)
    maps.write_new("Boiler", BOILER)
    maps.button("Rename").click()
    page.get_by_label("Map name").fill("Cellar")
    page.keyboard.press("Enter")
    maps.expect_open("Cellar")
    maps.button("Delete map").click()
    maps.button("Delete").click()
    expect(maps.button("Cellar")).to_be_hidden()
    page.reload()
    expect(MapsTab(page).library).to_contain_text("start a new one")


def test_ten_thousand_points_are_drawn_a_window_at_a_time(page):
    maps = MapsTab(page)
    maps.write_new("Big", 'input = [{ address = 0, name = "Cell {n}", repeat = 10000 }]')
    expect(maps.points).to_have_attribute("aria-rowcount", "10001")
    maps.points.press("End")
    expect(maps.field("Name")).to_have_value("Cell 10000")
    assert maps.rows.count() < 100
    maps.field("Name").fill("Last cell")
    maps.apply()
    maps.search.fill("last")
    expect(maps.rows).to_have_count(1)


def test_stored_maps_of_this_version_load_and_newer_ones_are_left_alone(page):
    newer = json.dumps({"version": 2, "value": "from the future"})
    store = "([key, text]) => localStorage.setItem(key, text)"
    page.evaluate(store, ["modloupe.map.my-1", json.dumps(STORED)])
    page.evaluate(store, ["modloupe.map.my-2", newer])
    page.reload()
    expect(page.get_by_role("alert")).to_contain_text("A newer version of Modloupe")
    maps = MapsTab(page)
    maps.open("Kept")
    expect(maps.row("Old")).to_be_visible()
    assert page.evaluate("localStorage.getItem('modloupe.map.my-2')") == newer


def test_a_full_store_is_reported_and_loses_nothing(page, audit):
    page.evaluate("""() => {
        for (let size = 1 << 22, key = 0; size >= 1; key++) {
            try { localStorage.setItem(`filler${key}`, "x".repeat(size)); } catch { size >>= 1; }
        }
    }""")
    maps = MapsTab(page)
    maps.write_new("Boiler", BOILER)
    expect(page.get_by_role("alert")).to_contain_text('Not saved: "Boiler"')
    expect(maps.rows).to_have_count(2)
    audit(page, "maps-store-full")

    page.evaluate("localStorage.removeItem('filler0')")
    maps.button("Try again").click()
    expect(page.get_by_role("alert")).to_be_hidden()
    page.reload()
    MapsTab(page).open("Boiler")


def test_a_blocked_store_is_reported_and_maps_still_work(context, site):
    context.add_init_script(
        "Object.defineProperty(window, 'localStorage', {get() { throw new DOMException('no', 'SecurityError'); }})"
    )
    page = context.new_page()
    page.goto(site)
    maps = MapsTab(page)
    maps.write_new("Boiler", BOILER)
    expect(page.get_by_role("alert")).to_contain_text("full or switched off")
    expect(maps.rows).to_have_count(2)


def test_two_tabs_editing_one_map_lose_neither_change(page, context, site):
    first = MapsTab(page)
    first.write_new("Boiler", BOILER)
    first.select("Flow")
    first.field("Name").fill("Supply")

    other = context.new_page()
    other.goto(site)
    second = MapsTab(other)
    second.open("Boiler")
    second.select("Return")
    second.field("Name").fill("Back")
    second.apply()

    expect(page.get_by_text("was changed in another tab")).to_be_visible()
    first.apply()
    for maps in (first, second):
        expect(maps.rows).to_contain_text(["Supply", "Back"])

    second.button("Delete map").click()
    second.button("Delete").click()
    expect(page.get_by_text("was deleted in another tab")).to_be_visible()
    expect(first.rows).to_have_count(2)


def test_a_second_tab_that_only_watches_never_disturbs_the_typing(page, context, site):
    first = MapsTab(page)
    first.write_new("Boiler", BOILER)
    other = context.new_page()
    other.goto(site)
    second = MapsTab(other)
    second.open("Boiler")

    first.button("Text").click()
    before = first.text.input_value()
    first.text.press("Control+End")
    first.text.press_sequentially('# typed key by key\nunit = "°C"')
    expect(second.row("Return")).to_contain_text("°C")
    expect(first.text).to_have_value(before + '# typed key by key\nunit = "°C"')
    expect(page.get_by_text("another tab")).to_be_hidden()


def test_a_point_of_a_write_group_is_shown_and_sent_with_its_whole_group(page, audit):
    tab = LiveTab(page)
    tab.choose("Port", "Simulated device")
    tab.use_map("epever-tracer", 1)
    tab.poll()
    tab.allow_writing()
    tab.click("Write Float voltage")
    expect(tab.dialog).to_contain_text("always written together")
    tab.fill("New value (V)", "13.6")
    tab.click("Show the frame")
    expect(tab.dialog).to_contain_text(re.compile(r"01 10 90 03 00 0C 18( \w\w){10} 05 50( \w\w){14}"))
    audit(page, "live-write-group")
    tab.click("Send this frame")
    expect(tab.dialog).to_contain_text("Read back: 13.60 V, as written.")
