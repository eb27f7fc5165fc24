"""The lines of a log that were not used, each with the rule that left it."""

import re

from playwright.sync_api import expect

from site_driver import ROOT


def open_list(tab, name):
    tab.page.get_by_role("button", name=name).click()
    return tab.page.get_by_role("dialog").locator("tbody tr")


def test_each_unused_line_shows_its_rule_and_the_reason(tab, audit):
    tab.paste_box.fill((ROOT / "tests/cases/logs/walk-through.log").read_text())
    expect(open_list(tab, "3 lines not used")).to_have_text(
        [
            re.compile("^1setting-or-count.*timeout=1.*as a setting"),
            re.compile("^5second-print.*decoded.*another label has just printed"),
            re.compile("^9ordinary-numbers.*poll 2 of 5.*not written the way that bytes are"),
        ]
    )
    audit(tab.page, "unused-lines")


def test_the_lines_are_listed_when_no_modbus_was_found(tab):
    tab.paste_box.fill("<b>Starting</b>\nkey FF FE 80 FF 00")
    expect(tab.page.get_by_text("No Modbus was found").first).to_be_visible()
    expect(open_list(tab, "2 lines not used")).to_have_text(
        [re.compile("^1.*<b>Starting</b>"), re.compile("^2no-framekey FF FE")]
    )


def test_line_ends_that_were_converted_twice_keep_the_numbers_right(tab):
    tab.open("log.txt", b"Starting\r\r\nTX 01 03 00 00 00 01 84 0A\r\r\nStopping\r\r\n")
    expect(open_list(tab, "2 lines not used")).to_have_text([re.compile("^1.*Starting"), re.compile("^3.*Stopping")])
