"""Analysis in the system's Firefox."""

import shutil

import pytest
from playwright.sync_api import expect

from analyze_tab import TRM201, AnalyzeTab


@pytest.fixture
def tab(playwright, site):
    # This channel drives an unpatched Firefox, through WebDriver BiDi.
    browser = playwright.firefox.launch(channel="moz-firefox", executable_path=shutil.which("firefox-esr"))
    page = browser.new_page()
    page.goto(site)
    yield AnalyzeTab(page)
    browser.close()


def test_pastes_and_files_decode(tab):
    tab.map.select_option("owen-trm201")
    tab.paste_box.fill(TRM201)
    for value in ("ТРМ201", "31.29", "45.5"):
        expect(tab.details).to_contain_text(value)
    tab.open("bus.bin", bytes.fromhex(TRM201) * 500)
    expect(tab.tally).to_have_text("1,000 frames, no problems")
    tab.frames.press("End")
    expect(tab.row(999)).to_be_in_viewport()
    expect(tab.row(999)).to_contain_text("ТРМ201")
