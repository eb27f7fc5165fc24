"""The site with no network, under a sub-path, and being replaced by a newer version."""

import shutil

import pytest
from playwright.sync_api import expect

from site_driver import DIST, serve
from stamp_offline import stamp

EXCHANGE = "10 03 08 CA 00 02 E5 14\n10 03 04 7E D0 41 C9 12 E5"


@pytest.fixture
def deployed(tmp_path):
    return shutil.copytree(DIST, tmp_path / "www/tools/modbus")


def visit(context, address):
    page = context.new_page()
    page.goto(address)
    expect(page.get_by_role("tab", name="Analyze")).to_be_visible()
    page.evaluate(
        """new Promise(done => navigator.serviceWorker.controller
            ? done() : navigator.serviceWorker.addEventListener('controllerchange', () => done()))"""
    )
    return page


def expect_decoding(page):
    page.get_by_role("tab", name="Analyze").click()
    page.get_by_role("textbox", name="Paste frames or a log").fill(EXCHANGE)
    page.get_by_role("combobox", name="Device map").select_option("owen-pvt110")
    expect(page.get_by_role("grid", name="Frames")).to_contain_text("25.19 °C")


def test_after_one_visit_it_works_with_the_server_gone(deployed, browser, new_context):
    with serve(deployed.parents[1]) as root:
        context = new_context(browser, root, service_workers="allow")
        visit(context, f"{root}tools/modbus/").close()
    page = visit(context, f"{root}tools/modbus/index.html")
    expect_decoding(page)
    page.get_by_role("tab", name="Maps").click()
    expect(page.get_by_role("tabpanel", name="Maps")).to_contain_text("SDM630")


def test_a_new_version_waits_until_no_tab_is_running_the_old_one(deployed, browser, new_context):
    with serve(deployed) as address:
        context = new_context(browser, address, service_workers="allow")
        working = visit(context, address)
        working.evaluate("window.undisturbed = true")

        index = deployed / "index.html"
        index.write_text(index.read_text().replace("<title>Modloupe", "<title>Newer"))
        stamp(deployed)
        working.evaluate("navigator.serviceWorker.ready.then(registration => registration.update()).then(() => {})")
        expect(working.get_by_text("A new version of Modloupe is ready")).to_be_visible()

        second = visit(context, address)
        expect(second).to_have_title("Modloupe")
        expect_decoding(working)
        assert working.evaluate("window.undisturbed")

        working.close()
        second.reload()
        expect(second).to_have_title("Newer")
        expect_decoding(second)
        assert len(second.evaluate("caches.keys()")) == 1


def test_it_can_be_installed(playwright, site, tmp_path):
    # Chromium installs nothing from a private window, which is what an ordinary test context is.
    context = playwright.chromium.launch_persistent_context(tmp_path, executable_path=shutil.which("chromium"))
    try:
        page = visit(context, site)
        devtools = context.new_cdp_session(page)
        assert '"standalone"' in devtools.send("Page.getAppManifest")["data"]
        assert devtools.send("Page.getInstallabilityErrors") == {"installabilityErrors": []}
    finally:
        context.close()


def test_the_policy_forbids_other_hosts(page, faults):
    # Another name for this machine, on the test's own server.
    other = page.url.replace("127.0.0.1", "localhost")
    assert (
        page.evaluate("address => fetch(address, {mode: 'no-cors'}).then(() => 'sent', () => 'refused')", other)
        == "refused"
    )
    assert any("Content Security Policy" in fault for fault in faults)
    faults.clear()
