"""The Maps tab as a user sees it."""

from playwright.sync_api import Locator, Page, expect


class MapsTab:
    def __init__(self, page: Page) -> None:
        self.page = page
        self.library = page.get_by_role("navigation", name="Maps")
        self.editor = page.get_by_role("region", name="Map editor")
        self.search = page.get_by_role("textbox", name="Search points")
        self.points = page.get_by_role("grid", name="Points")
        self.rows = self.points.get_by_role("row").filter(has=page.get_by_role("gridcell"))
        self.point = page.get_by_role("region", name="Point", exact=True)
        self.text = page.get_by_role("textbox", name="Map as TOML")
        self.checks = page.get_by_role("status", name="Checks")
        page.get_by_role("tab", name="Maps").click()

    def button(self, name: str) -> Locator:
        return self.page.get_by_role("button", name=name, exact=True)

    def expect_open(self, title: str) -> None:
        expect(self.editor.get_by_role("heading", name=title, exact=True)).to_be_visible()

    def open(self, title: str) -> None:
        self.library.get_by_role("button", name=title, exact=True).click()
        self.expect_open(title)

    def write_new(self, title: str, body: str) -> None:
        """Makes a map by typing its text, and leaves its table showing."""
        self.button("New map").click()
        self.expect_open("New map")
        self.button("Text").click()
        self.text.fill(f'version = 1\nname = "{title}"\n{body}')
        self.expect_open(title)
        self.button("Table").click()

    def row(self, name: str) -> Locator:
        return self.rows.filter(has=self.page.get_by_text(name, exact=True))

    def field(self, label: str) -> Locator:
        return self.point.get_by_label(label, exact=True)

    def select(self, name: str) -> None:
        self.row(name).click()
        expect(self.field("Name")).to_have_value(name)

    def apply(self) -> None:
        self.button("Apply").click()
        expect(self.point.get_by_text("Not applied yet")).to_be_hidden()
