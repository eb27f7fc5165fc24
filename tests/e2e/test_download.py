"""How much there is to download, and what happens while a part of the program is missing."""

import gzip
import os
from urllib.parse import urlparse

import pytest
from playwright.sync_api import expect

from analyze_tab import TRM201, AnalyzeTab
from site_driver import DIST

LATER_PARTS = "**/{split,chunk}_*.wasm"

pytestmark = pytest.mark.skipif(
    (DIST / "app_bg.wasm").exists() and not os.environ.get("CI"), reason="a debug build of the site is not split"
)


def gzipped_sizes(paths):
    return {path.name: len(gzip.compress(path.read_bytes(), 6)) for path in paths if path.is_file()}


def test_the_site_keeps_to_its_budget():
    sizes = gzipped_sizes(DIST.rglob("*"))
    assert sum(sizes.values()) <= 4_000_000, sizes


def test_a_first_paste_needs_only_the_first_part(context, site):
    fetched = set()
    context.on("response", lambda response: fetched.add(urlparse(response.url).path.removeprefix(urlparse(site).path)))
    context.route(LATER_PARTS, lambda route: None)
    tab = AnalyzeTab(context.new_page())
    tab.page.goto(site)
    tab.paste_box.fill(TRM201)
    tab.expect_listed(0, 1)
    expect(tab.details).to_contain_text("Read Holding Registers")
    sizes = gzipped_sizes(DIST / (path or "index.html") for path in fetched)
    assert {"index.html", "app.js", "app_bg.wasm", "worker.js"} <= sizes.keys()
    assert sum(sizes.values()) <= 900_000, sizes


def test_a_part_that_fails_to_come_is_reported_and_fetched_again(context, site, audit):
    context.route(LATER_PARTS, lambda route: route.abort())
    tab = AnalyzeTab(context.new_page())
    tab.page.goto(site)
    tab.paste_box.fill(TRM201)
    tab.map.select_option("owen-trm201")
    waiting = tab.page.get_by_text("Maps, exports and overviews have to wait")
    expect(waiting).to_be_visible()
    tab.expect_listed(0, 1)
    tab.page.get_by_role("tab", name="Build").click()
    expect(tab.page.get_by_role("alert")).to_contain_text("could not be downloaded")
    audit(tab.page, "part-missing")

    context.unroute(LATER_PARTS)
    expect(tab.page.get_by_role("tabpanel", name="Build").get_by_role("button").first).to_be_visible()
    expect(waiting).to_be_hidden()
    tab.page.get_by_role("tab", name="Analyze").click()
    expect(tab.details).to_contain_text("ТРМ201")
