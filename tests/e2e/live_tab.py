"""The Live tab, as its user works it."""

import re

from playwright.sync_api import Locator, Page, expect

from serial_peers import Device

HUMIDITY, TEMPERATURE = 2200, 2250


def pvt110(unit: int = 16) -> Device:
    """A sensor at 41.5 %RH and 25.19 °C. It refuses the settings that it is not given here."""
    holding = {HUMIDITY: [0x0000, 0x4226], TEMPERATURE: [0x8520, 0x41C9], 5360: [10], 5363: [0, 0], 5601: [11]}
    return Device(unit, holding=holding)


class LiveTab:
    def __init__(self, page: Page) -> None:
        self.page = page
        page.get_by_role("tab", name="Live").click()
        self.panel = page.get_by_role("tabpanel", name="Live")
        self.values = self.panel.get_by_role("table", name="Values")
        self.frames = self.panel.get_by_role("grid", name="Frames")
        self.dialog = page.get_by_role("dialog")

    def choose(self, name: str, option: str, position: int = 0) -> None:
        self.panel.get_by_role("combobox", name=name, exact=True).nth(position).select_option(option)

    def fill(self, name: str, value: object, position: int = 0) -> None:
        self.panel.get_by_role("textbox", name=name, exact=True).nth(position).fill(str(value))

    def button(self, name: str) -> Locator:
        return self.panel.get_by_role("button", name=name, exact=True)

    def click(self, name: str) -> None:
        self.button(name).click()

    def use_map(self, map_id: str, unit: int) -> None:
        self.choose("Device map", map_id)
        self.fill("Unit", unit)

    def poll(self, interval: int = 100, timeout: int = 1000) -> None:
        self.fill("Interval (ms)", interval)
        self.fill("Timeout (ms)", timeout)
        self.click("Connect")
        self.click("Start polling")

    def row(self, name: str) -> Locator:
        return self.values.get_by_role("row").filter(has=self.page.get_by_role("rowheader", name=name, exact=True))

    def expect_value(self, name: str, text: str, quality: str = "Good") -> None:
        expect(self.row(name)).to_contain_text(re.compile(re.escape(text) + r"\s*" + re.escape(quality)))

    def allow_writing(self) -> None:
        self.panel.get_by_role("checkbox", name="Allow writing").click()

    def tally(self, unit: int) -> dict[str, str]:
        """A unit's row of the statistics, by heading."""
        self.click("Statistics")
        table = self.panel.get_by_role("table", name="Statistics")
        row = table.get_by_role("row").filter(has=self.page.get_by_role("rowheader", name=str(unit), exact=True))
        row.wait_for()
        headings = table.get_by_role("columnheader").all_inner_texts()
        return dict(zip(headings, row.locator("th, td").all_inner_texts(), strict=True))
