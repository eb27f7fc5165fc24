"""The frame around the tabs, and what happens when the program or a worker fails."""

import pytest
from playwright.sync_api import expect

from analyze_tab import TRM201, AnalyzeTab
from maps_tab import MapsTab
from site_driver import serve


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


@pytest.mark.parametrize("name", ["Analyze", "Live", "Maps", "Build"])
def test_every_tab_passes_the_accessibility_audit(page, audit, name):
    page.get_by_role("tab", name=name).click()
    expect(page.get_by_role("tabpanel", name=name).get_by_role("button").first).to_be_visible()
    audit(page, f"tab-{name.lower()}")


def test_a_program_that_fails_to_load_says_so_and_keeps_the_paste(context, site, audit):
    tab, held = AnalyzeTab(context.new_page()), []
    tab.page.route("**/app_bg.wasm", lambda route: held.append(route))
    with tab.page.expect_request("**/app_bg.wasm"):
        tab.page.goto(site, wait_until="commit")
    tab.paste_box.fill(TRM201)
    held[0].fulfill(body="not wasm")
    expect(tab.page.get_by_role("alert")).to_contain_text("could not start")
    expect(tab.paste_box).to_have_value(TRM201)
    audit(tab.page, "load-failure")


def test_what_is_pasted_while_the_program_loads_is_decoded(context, site):
    tab, held = AnalyzeTab(context.new_page()), []
    tab.page.route("**/app_bg.wasm", lambda route: held.append(route))
    with tab.page.expect_request("**/app_bg.wasm"):
        tab.page.goto(site, wait_until="commit")
    tab.paste_box.fill(TRM201)
    held[0].continue_()
    tab.expect_listed(0, 1)
    expect(tab.paste_box).to_be_focused()


def test_the_paste_box_has_the_focus_from_the_moment_that_it_replaces_the_first_one(context, site):
    page = context.new_page()
    context.new_cdp_session(page).send("Emulation.setCPUThrottlingRate", {"rate": 4})
    page.add_init_script("""
        const { port1, port2 } = new MessageChannel();
        port1.onmessage = () => (window.focused ??= document.activeElement.localName);
        new MutationObserver(() => document.querySelector(".paste-box") && port2.postMessage(0))
            .observe(document, { childList: true, subtree: true });
    """)
    page.goto(site)
    assert page.wait_for_function("() => window.focused").json_value() == "textarea"


def test_a_worker_that_fails_to_load_can_be_tried_again(context, site):
    context.route("**/worker.js", lambda route: route.abort(), times=1)
    tab = AnalyzeTab(context.new_page())
    tab.page.goto(site)
    expect(tab.page.get_by_role("alert")).to_contain_text("failed to load")
    tab.paste_box.fill(TRM201)
    tab.page.get_by_role("button", name="Restart the decoder").click()
    tab.expect_listed(0, 1)


def test_a_dead_worker_is_reported_and_restarts_with_the_input_and_map(tab, faults, audit):
    tab.paste_box.fill(TRM201)
    tab.map.select_option("owen-trm201")
    expect(tab.details).to_contain_text("ТРМ201")
    (store,) = [worker for worker in tab.page.workers if worker.evaluate("name") == "store"]
    store.evaluate("setTimeout(() => { throw new WebAssembly.RuntimeError('unreachable') }, 100)")
    expect(tab.page.get_by_role("alert")).to_contain_text("unreachable")
    expect(tab.paste_box).to_have_value(TRM201)
    audit(tab.page, "worker-dead")
    faults[:] = [fault for fault in faults if "unreachable" not in fault]
    tab.page.get_by_role("button", name="Restart the decoder").click()
    tab.row(0).click()
    expect(tab.details).to_contain_text("Request to unit 16")
    tab.row(1).click()
    expect(tab.details).to_contain_text("ТРМ201")
    expect(tab.page.get_by_role("alert")).to_be_hidden()


def test_the_policy_stops_requests_to_other_origins(page, faults):
    with serve() as other_origin:
        assert (
            page.evaluate("url => fetch(url, {mode: 'no-cors'}).then(() => 'sent', () => 'stopped')", other_origin)
            == "stopped"
        )
    assert any("Content Security Policy" in fault for fault in faults)
    faults.clear()


def test_persistent_storage_is_asked_for_once_the_user_has_a_map(context, site):
    context.add_init_script("""window.asked = 0;
        if (navigator.storage) navigator.storage.persist = async () => (asked += 1) > 0;""")
    page = context.new_page()
    page.goto(site)
    maps = MapsTab(page)
    expect(maps.button("New map")).to_be_visible()
    assert page.evaluate("asked") == 0
    maps.write_new("Boiler", "")
    assert page.evaluate("asked") == 1
