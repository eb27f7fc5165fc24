"""The Live tab with the simulated device, which needs no port."""

import csv
import json
import re

import pytest
from playwright.sync_api import expect

from live_tab import LiveTab
from site_driver import ROOT

STORED = "modloupe.live"
WATCH_WAKE_LOCKS = """() => {
    window.locks = [];
    const request = navigator.wakeLock.request.bind(navigator.wakeLock);
    navigator.wakeLock.request = (type) => request(type).then((lock) => (locks.push(lock), lock));
}"""


def simulated(page, map_id):
    tab = LiveTab(page)
    tab.choose("Port", "Simulated device")
    tab.use_map(map_id, 1)
    tab.poll()
    return tab


def test_one_click_polls_and_charts_a_simulated_device(page, audit):
    tab = LiveTab(page)
    expect(tab.row("holding register 0")).to_contain_text("Not read")
    audit(page, "live-empty")
    tab.click("Try it with no hardware")
    expect(tab.panel.get_by_text("No port is in use")).to_be_visible()
    measured = tab.values.get_by_role("row").filter(has_text=re.compile(r"\d\.\d.*Good")).first
    measured.get_by_role("checkbox").click()
    chart = tab.panel.get_by_role("slider", name="Trends")
    expect(chart).to_have_attribute("aria-valuemax", re.compile(r"^([4-9]|\d\d+)$"))
    audit(page, "live-busy")
    with page.expect_download() as download:
        tab.click("Charted as CSV")
    assert download.value.suggested_filename == "simulated-values.csv"
    lines = download.value.path().read_text("utf-8-sig").splitlines()
    assert len(lines) > 4
    assert {line["name"] for line in csv.DictReader(lines)} == {measured.get_by_role("rowheader").inner_text()}


def test_a_label_is_written_with_the_function_that_the_map_allows(page, audit):
    tab = simulated(page, "owen-trm201")
    tab.allow_writing()
    tab.click("Write Comparator logic")
    tab.choose("New value", "cooler (2)")
    audit(page, "live-write-form")
    tab.click("Show the frame")
    expect(tab.dialog).to_contain_text("01 10 04 02 00 01 02 00 02")
    audit(page, "live-write-frame")
    tab.click("Send this frame")
    expect(tab.dialog).to_contain_text("Read back: cooler, as written.")
    tab.click("Done")

    tab.click("Write Comparator logic")
    tab.choose("New value", "heater (1)")
    tab.choose("Function", "Write Single Register (6)")
    tab.click("Show the frame")
    expect(tab.dialog).to_contain_text("does not take function 6")
    tab.click("Send this frame")
    expect(tab.dialog).to_contain_text("The device refused: Illegal function")


def test_one_bit_is_written(page):
    tab = simulated(page, "owen-pvt110")
    tab.allow_writing()
    tab.click("Write Command")
    tab.choose("Bit", "1: factory reset")
    tab.choose("New value", "on")
    tab.click("Show the frame")
    expect(tab.dialog).to_contain_text("01 06 05 78 00 02")
    expect(tab.button("Cancel")).to_be_focused()
    tab.click("Cancel")
    expect(tab.dialog).to_have_count(0)


def test_a_maps_setting_scales_the_polled_values(page):
    tab = simulated(page, "owen-trm201")
    expect(tab.row("Hysteresis")).to_contain_text(re.compile(r"\d\.\dGood"))
    tab.choose("Decimal places", "3")
    expect(tab.row("Hysteresis")).to_contain_text(re.compile(r"\d\.\d{3}Good"))


def test_a_number_out_of_range_keeps_polling_from_starting(page):
    tab = LiveTab(page)
    tab.choose("Port", "Simulated device")
    tab.click("Connect")
    expect(tab.button("Start polling")).to_be_enabled()
    tab.fill("Unit", 300)
    expect(tab.panel.get_by_text("0 to 255")).to_be_visible()
    expect(tab.button("Start polling")).to_be_disabled()


def test_a_browser_without_web_serial_says_so_and_still_simulates(context, site):
    context.add_init_script("delete Navigator.prototype.serial")
    page = context.new_page()
    page.goto(site)
    tab = simulated(page, "owen-pvt110")
    expect(tab.panel.get_by_text("This browser has no Web Serial")).to_be_visible()
    expect(tab.button("Choose adapter")).to_be_disabled()
    tab.expect_value("Temperature", "°C")


def test_a_browser_with_web_serial_in_pages_only_says_so(context, site):
    def without_serial(route):
        response = route.fetch()
        route.fulfill(response=response, body="delete WorkerNavigator.prototype.serial;\n" + response.text())

    context.route("**/worker.js", without_serial)
    page = context.new_page()
    page.goto(site)
    tab = simulated(page, "owen-pvt110")
    expect(tab.panel.get_by_text("Web Serial in pages but not in workers")).to_be_visible()
    tab.expect_value("Temperature", "°C")
    tab.click("Disconnect")
    expect(tab.button("Connect")).to_be_enabled()
    expect(tab.button("Choose adapter")).to_be_disabled()


@pytest.mark.parametrize(
    ("role", "start", "status"),
    [
        ("Master", ["Start polling"], "Polling"),
        ("Master", ["Scan", "Start scan"], "Scanning"),
        ("Listen only", [], "Listening"),
        ("Answer as the device", [], "Answering"),
    ],
)
def test_a_tab_that_is_at_work_says_so_in_its_title_and_asks_before_it_closes(page, role, start, status):
    asked = []
    page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    tab = LiveTab(page)
    tab.choose("Act as", role)
    for button in ["Connect", *start]:
        tab.click(button)
    expect(page).to_have_title(f"{status} - Modloupe")
    with page.expect_event("dialog"):
        page.close(run_before_unload=True)
    tab.click("Disconnect")
    expect(page).to_have_title("Modloupe")
    with page.expect_event("close"):
        page.close(run_before_unload=True)
    assert asked == ["beforeunload"]


def test_the_screen_stays_on_while_connected_also_after_the_tab_was_hidden(page):
    """Playwright never hides a tab, so the test does what the browser would: it releases the lock."""
    page.context.clear_permissions()
    page.evaluate(WATCH_WAKE_LOCKS)
    tab = LiveTab(page)
    tab.click("Connect")
    page.wait_for_function("() => locks.length == 1 && !locks[0].released")
    page.evaluate("locks[0].release().then(() => document.dispatchEvent(new Event('visibilitychange')))")
    page.wait_for_function("() => locks.length == 2 && !locks[1].released")
    tab.click("Disconnect")
    page.wait_for_function("() => locks[1].released")


def test_settings_of_the_first_version_are_restored_and_newer_ones_are_left_alone(page):
    sample = (ROOT / "tests/cases/live/settings-version-1.json").read_text()
    page.evaluate("([key, text]) => localStorage.setItem(key, text)", [STORED, sample])
    tab = LiveTab(page)
    expect(tab.values.get_by_role("rowheader")).to_have_count(5)
    expect(tab.panel.get_by_role("textbox", name="Timeout (ms)")).to_have_value("300")

    newer = json.dumps({"version": 2, "value": {}})
    page.evaluate("([key, text]) => localStorage.setItem(key, text)", [STORED, newer])
    page.reload()
    tab = LiveTab(page)
    expect(page.get_by_role("alert")).to_contain_text("A newer version of Modloupe stored the Live tab's settings")
    tab.fill("Unit", 5)
    assert page.evaluate("key => localStorage.getItem(key)", STORED) == newer


def test_the_unit_input_is_not_rebuilt_when_the_map_arrives(page):
    live = LiveTab(page)
    unit = live.panel.get_by_role("textbox", name="Unit", exact=True).element_handle()
    live.choose("Device map", "owen-trm201")
    expect(live.panel.get_by_role("combobox", name="Decimal places")).to_be_visible()
    assert unit.evaluate("input => input.isConnected")


def test_a_wrong_time_is_never_replaced_by_its_default(page):
    tab = LiveTab(page)
    tab.choose("Port", "Simulated device")
    tab.click("Connect")
    tab.allow_writing()
    tab.click("More timing")
    for name, wrong, right in [("Guard time (ms)", "2 s", ""), ("Guard time (ms)", 60001, 0), ("Timeout (ms)", "", 50)]:
        tab.fill(name, wrong)
        expect(tab.button("Start polling")).to_be_disabled()
        expect(tab.button("Write holding register 0")).to_have_count(0)
        tab.fill(name, right)
        expect(tab.button("Start polling")).to_be_enabled()
        expect(tab.button("Write holding register 0")).to_be_visible()


def test_a_phone_shows_values_on_its_first_screen_while_polling(page):
    page.set_viewport_size({"width": 390, "height": 844})
    tab = simulated(page, "owen-trm201")
    expect(tab.panel.get_by_text("Simulated device 9600 8N1 RTU")).to_be_visible()
    expect(tab.row("Output signal")).to_be_in_viewport(ratio=1)
    expect(tab.button("Stop polling")).to_be_in_viewport(ratio=1)
