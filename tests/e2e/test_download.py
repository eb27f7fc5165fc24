"""How much there is to download, and that the split program holds together."""

import gzip
import os

import pytest
from playwright.sync_api import expect

from site_driver import DIST

EXCHANGE = "10 03 08 CA 00 02 E5 14\n10 03 04 7E D0 41 C9 12 E5\n10 06 00 02 01 2C 2B 06\n10 86 01 D3 A5"

pytestmark = pytest.mark.skipif(
    not (DIST / "app_rest.wasm").exists() and not os.environ.get("CI"), reason="this is a debug build of the site"
)


def gzipped(paths):
    return sum(len(gzip.compress(path.read_bytes())) for path in paths)


def test_the_site_keeps_to_its_budget():
    files = list(DIST.iterdir())
    first = [path for path in files if "_rest" not in path.name and not path.name.startswith("tools")]
    print(f"{gzipped(first)} bytes before the first paste, {gzipped(files)} in all")
    assert gzipped(first) <= 600_000
    assert gzipped(files) <= 1_500_000


@pytest.fixture
def stalled(context, site):
    """The page, and the requests for everything beyond the first download, which get no answer."""
    waiting = []
    context.route(lambda url: "_rest" in url or "/tools" in url, lambda route: waiting.append(route))
    page = context.new_page()
    page.goto(site)
    return page, waiting


def test_a_paste_decodes_with_the_first_download_alone(stalled):
    page, _ = stalled
    page.get_by_role("textbox", name="Paste frames or a log").fill(EXCHANGE)
    expect(page.get_by_role("grid", name="Frames")).to_contain_text("Illegal function")
    expect(page.get_by_role("region", name="Frame details")).to_contain_text("Read Holding Registers")


def test_a_part_that_is_wanted_early_is_fetched_there_and_then(context, site):
    context.route("**/*_rest.wasm", lambda route: route.abort() if route.request.resource_type == "fetch" else route.continue_())
    page = context.new_page()
    page.goto(site)
    page.get_by_role("textbox", name="Paste frames or a log").fill(EXCHANGE)
    page.get_by_role("combobox", name="Device map").select_option("owen-pvt110")
    expect(page.get_by_role("grid", name="Frames")).to_contain_text("25.19 °C")
    page.get_by_role("tab", name="Live").click()
    expect(page.get_by_role("combobox", name="Baud rate")).to_be_visible()


def test_a_missing_part_is_reported_and_the_paste_stays(context, site, faults):
    context.route("**/app_rest.wasm", lambda route: route.fulfill(status=404))
    page = context.new_page()
    page.goto(site)
    expect(page.get_by_role("tab", name="Live")).to_be_visible()
    page.get_by_role("textbox", name="Paste frames or a log").fill(EXCHANGE)
    page.get_by_role("tab", name="Build").click()
    expect(page.locator("#failure")).to_contain_text("app_rest.wasm")
    assert page.locator("textarea").first.input_value() == EXCHANGE
    page.close()
    faults.clear()
