"""Files: progress, cancelling, limits, and lists longer than a browser can lay out."""

import re

from playwright.sync_api import expect

from analyze_tab import TRM201, AnalyzeTab, rtu
from site_driver import launch_chromium

# Raw RTU.
TWO_THOUSAND_FRAMES = bytes.fromhex(rtu("01 03 0000 0001") + rtu("01 03 02 0007")) * 1000
SLOW_MS = 180_000


def test_a_file_takes_the_place_of_the_text_until_it_is_closed(tab):
    tab.paste_box.fill(TRM201)
    tab.open("bus.bin", TWO_THOUSAND_FRAMES)
    expect(tab.tally).to_have_text("2,000 frames, no problems")
    tab.page.get_by_role("button", name="Close file").click()
    expect(tab.paste_box).to_have_value(TRM201)
    tab.expect_listed(0, 1)


def test_a_long_file_shows_rows_at_once_and_cancelling_keeps_them(tab, screenshot):
    tab.drop("day.bin", TWO_THOUSAND_FRAMES * 10, 3000)
    expect(tab.row(1)).to_be_visible()
    expect(tab.page.get_by_role("progressbar", name="Reading")).to_be_visible()
    screenshot(tab.page, "analyze-reading")
    tab.page.get_by_role("button", name="Cancel").click()
    expect(tab.page.get_by_text("Reading was cancelled")).to_be_visible()
    expect(tab.page.get_by_role("progressbar")).to_be_hidden()
    expect(tab.row(0)).to_contain_text("Read holding register 0")


def test_a_file_past_the_limit_is_refused_unread(tab, audit):
    tab.drop("huge.bin", TWO_THOUSAND_FRAMES * 10, 7200)
    expect(tab.page.get_by_role("alert")).to_contain_text("larger than 1 GiB")
    expect(tab.rows).to_have_count(0)
    audit(tab.page, "analyze-refused")


def test_a_list_taller_than_any_element_scrolls_to_every_row(tab):
    tab.drop("long.bin", TWO_THOUSAND_FRAMES, 100)
    expect(tab.frames).to_have_attribute("aria-rowcount", "200001", timeout=SLOW_MS)
    tab.frames.evaluate("grid => grid.scrollTop = grid.scrollHeight")
    expect(tab.row(199_999)).to_be_in_viewport(ratio=0.9)
    assert tab.rows.count() < 100
    tab.page.get_by_label("Go to frame").fill("123456")
    expect(tab.row(123_456)).to_be_in_viewport(ratio=0.9)
    before = tab.row(123_456).bounding_box()["y"]
    tab.frames.hover()
    tab.page.mouse.wheel(0, 48)
    tab.page.wait_for_function(
        "y => document.querySelector('[role=row][aria-selected=true]').getBoundingClientRect().y == y", arg=before - 48
    )
    tab.frames.press("Home")
    expect(tab.row(0)).to_be_in_viewport(ratio=0.9)


def test_a_huge_paste_is_read_as_a_file(tab):
    tab.page.evaluate("text => navigator.clipboard.writeText(text)", f"{TRM201}\n" * 1000)
    tab.paste_box.press("Control+V")
    expect(tab.page.get_by_text("Pasted text", exact=True)).to_be_visible()
    expect(tab.tally).to_contain_text("2,000 frames")


def test_running_out_of_memory_keeps_what_was_read(playwright, new_context, site):
    forty_megabytes = 640
    browser = launch_chromium(playwright, switches=[f"--js-flags=--wasm-max-mem-pages={forty_megabytes}"])
    tab = AnalyzeTab(new_context(browser, site).new_page())
    tab.page.goto(site)
    expect(tab.map).to_be_visible()
    tab.drop("week.bin", TWO_THOUSAND_FRAMES, 1000)
    expect(tab.page.get_by_role("alert")).to_contain_text(re.compile("memory ran out.*kept"), timeout=SLOW_MS)
    tab.frames.press("End")
    expect(tab.details).to_contain_text(re.compile(r"#\d{6} Reply from unit 1"))
    browser.close()
