"""The frame around the tabs, and what happens when the program or a worker fails."""

from playwright.sync_api import expect


def test_arrow_keys_and_digits_move_between_tabs(page):
    page.get_by_role("tab", name="Analyze").press("ArrowLeft")
    expect(page.get_by_role("tabpanel", name="Build")).to_be_visible()
    expect(page.get_by_role("tab", name="Build")).to_be_focused()
    page.keyboard.press("3")
    expect(page.get_by_role("tabpanel", name="Maps")).to_be_visible()


def test_the_shortcuts_are_listed(page, audit):
    page.get_by_role("button", name="Shortcuts").click()
    expect(page.get_by_role("dialog", name="Keyboard shortcuts")).to_contain_text("Go to the filter")
    audit(page, "shortcuts")
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_be_hidden()
    expect(page.get_by_role("button", name="Shortcuts")).to_be_focused()
