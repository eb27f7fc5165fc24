"""Saving, sharing, exporting, and what survives a reload."""

import csv
import io
import json
import random

import pytest
from playwright.sync_api import expect

from analyze_tab import TRM201, AnalyzeTab, rtu
from live_tab import LiveTab
from site_driver import ROOT

FORMATS = ROOT / "tests/cases/formats"
SAVED = (FORMATS / "capture-1.modloupe").read_bytes()
WRITE = rtu("10 06 00 02 01 2C")
NOTE = "=1+1 <b>hot</b>"
STORED = """async () => {
    const done = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
    const database = await done(indexedDB.open("modloupe"));
    const values = await done(database.transaction("work").objectStore("work").getAll());
    database.close();
    return values.map((value) => (value instanceof Uint8Array ? String.fromCharCode(...value) : String(value))).join();
}"""
CLICK_WHEN_SHOWN = """(label) => new MutationObserver((_, observer) => {
    const button = [...document.querySelectorAll("button")].find((button) => button.textContent === label);
    if (button) {
        observer.disconnect();
        button.click();
        window.clicked = true;
    }
}).observe(document.body, { childList: true, characterData: true, subtree: true })"""


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def note_box(tab):
    return tab.details.get_by_role("textbox", name="Note")


def annotate(tab):
    tab.paste_box.fill(f"{TRM201}\n{WRITE}")
    tab.map.select_option("owen-trm201")
    tab.row(2).click()
    expect(tab.details).to_contain_text("Request to unit 16")
    tab.details.get_by_role("combobox", name="Direction").select_option(label="Reply")
    tab.row(1).click()
    expect(tab.details).to_contain_text("ТРМ201")
    note_box(tab).fill(NOTE)
    expect(tab.row(1)).to_contain_text("Note")


def expect_annotated(tab):
    expect(tab.row(2).get_by_role("img", name="reply")).to_be_visible()
    tab.row(1).click()
    expect(tab.details).to_contain_text("ТРМ201")
    expect(note_box(tab)).to_have_value(NOTE)


def download(page, name):
    with page.expect_download() as pending:
        button(page, name).click()
    return pending.value.path().read_bytes()


def visit(context, address):
    page = context.new_page()
    page.goto(address)
    expect(page.get_by_role("tab", name="Analyze")).to_be_visible()
    return AnalyzeTab(page)


def wait_until_kept(page, text, present=True):
    page.evaluate(
        f"""async ([text, present]) => {{
            for (let tries = 0; (await ({STORED})()).includes(text) !== present; tries++) {{
                if (tries > 600) throw new Error("not stored");
                await new Promise((resolve) => setTimeout(resolve, 50));
            }}
        }}""",
        [text, present],
    )


def test_a_saved_capture_and_a_link_open_elsewhere_with_map_direction_and_note(tab, new_context, browser, site, audit):
    annotate(tab)
    audit(tab.page, "keep-note")
    saved = download(tab.page, "Save")
    button(tab.page, "Share link").click()
    address = tab.page.get_by_role("textbox", name="Link").input_value()
    audit(tab.page, "keep-link")
    assert address.startswith(site + "#capture1=")

    linked = visit(new_context(browser, site), address)
    expect_annotated(linked)
    assert linked.page.url == site
    other = visit(new_context(browser, site), site)
    other.open("boiler.modloupe", saved)
    expect_annotated(other)


def test_the_kept_link_brings_its_own_map_once(tab, site):
    for _ in range(2):
        tab.page.goto(site + (FORMATS / "link-1.txt").read_text().strip())
        expect(tab.row(1)).to_contain_text("=Level 250")
        expect(tab.map.get_by_role("option", name="Boiler")).to_have_count(1)
        button(tab.page, "Close file").click()


def test_damaged_and_newer_files_and_links_change_nothing(tab, site):
    annotate(tab)
    link = (FORMATS / "link-1.txt").read_text()
    files = {"cut off": SAVED[:-9], "checksum": SAVED.replace(b"Boiler", b"Bolier"), "format 3": SAVED[:11] + b"\3"}
    for message, content in files.items():
        tab.open("theirs.modloupe", content)
        expect(tab.page.get_by_role("alert").filter(has_text=message)).to_contain_text("theirs.modloupe was not opened")
    for message, fragment in {"damaged or cut short": link[:200], "made this link": "#capture2=AAAA"}.items():
        tab.page.goto(site + fragment)
        expect(tab.page.get_by_role("alert").filter(has_text=message)).to_be_visible()
    expect_annotated(tab)


def test_a_capture_too_large_for_a_link_is_offered_as_a_file(tab):
    generator = random.Random(1)
    tab.open("large.log", "\n".join(rtu("0103C8" + generator.randbytes(200).hex()) for _ in range(100)).encode())
    expect(tab.row(1)).to_be_visible()
    button(tab.page, "Share link").click()
    expect(tab.page.get_by_role("dialog")).to_contain_text("too large for a link")
    assert download(tab.page, "Download the file").startswith(SAVED[:11])


def test_all_or_filtered_rows_are_exported_and_a_frame_is_copied(tab, audit):
    annotate(tab)
    button(tab.page, "Copy as Markdown").click()
    copied = tab.page.evaluate("navigator.clipboard.readText()")
    assert "| ТРМ201 |" in copied
    assert r"\<b\>hot" in copied

    button(tab.page, "Export…").click()
    rows = list(csv.DictReader(io.StringIO(download(tab.page, "CSV").decode("utf-8-sig"))))
    assert [row["note"] for row in rows] == ["", "'" + NOTE, ""]
    tab.page.get_by_role("combobox", name="Filter by function").select_option(index=2)
    tab.expect_listed(2)
    button(tab.page, "Export…").click()
    audit(tab.page, "keep-export")
    assert [json.loads(line)["index"] for line in download(tab.page, "JSON Lines").splitlines()] == [2]


def test_a_filtered_capture_keeps_each_reply_with_its_own_request(tab):
    humidity, temperature = rtu("10 03 0898 0002"), rtu("10 03 08CA 0002")
    tab.paste_box.fill("\n".join([humidity, rtu("10 03 04 E87B 419B"), temperature, rtu("10 03 04 7ED0 41C9")]))
    tab.map.select_option("owen-pvt110")
    tab.page.get_by_label("Filter by text").fill("25.19")
    tab.expect_listed(3)
    button(tab.page, "Export…").click()
    tab.open("part.modloupe", download(tab.page, "Modloupe capture"))
    tab.expect_listed(0, 1)
    expect(tab.row(1)).to_contain_text("Temperature 25.19 °C")


def test_a_long_export_can_be_stopped_and_the_next_is_whole(tab):
    downloads = []
    tab.page.on("download", lambda file: downloads.append(file.suggested_filename))
    tab.drop("day.bin", bytes.fromhex(TRM201) * 1000, 150)
    expect(tab.tally).to_contain_text("300,000 frames", timeout=180_000)
    button(tab.page, "Export…").click()
    # A click from outside the page could come after the export's end.
    tab.page.evaluate(CLICK_WHEN_SHOWN, "Stop exporting")
    button(tab.page, "CSV").click()
    tab.page.wait_for_function("() => window.clicked")
    expect(button(tab.page, "Save")).to_be_enabled()

    button(tab.page, "Close file").click()
    tab.paste_box.fill(TRM201)
    tab.expect_listed(0, 1)
    button(tab.page, "Export…").click()
    assert len(download(tab.page, "JSON Lines").splitlines()) == 2
    assert downloads == ["capture.jsonl"]


def test_a_note_outlasts_an_edit_but_never_moves_to_another_frame(tab):
    annotate(tab)
    tab.paste_box.fill(f"{WRITE}\n{WRITE}")
    tab.expect_listed(0, 1)
    expect(tab.frames).not_to_contain_text("Note")
    tab.paste_box.fill(TRM201)
    expect(tab.row(1)).to_contain_text("Note")


def test_each_tab_keeps_its_own_work_until_it_is_cleared(tab, context, site):
    annotate(tab)
    wait_until_kept(tab.page, NOTE)
    second = visit(context, site)
    second.paste_box.fill(":0A03000C0001E6")
    wait_until_kept(second.page, ":0A03000C0001E6")
    tab.page.reload()
    second.page.reload()
    expect_annotated(tab)
    expect(second.paste_box).to_have_value(":0A03000C0001E6")

    second.page.close()
    button(tab.page, "Export…").click()
    button(tab.page, "Forget everything kept").click()
    for text in (NOTE, WRITE, ":0A03000C0001E6"):
        wait_until_kept(tab.page, text, present=False)


def test_a_new_tab_takes_over_the_text_and_live_traffic_of_a_crashed_one(tab, context, site):
    tab.paste_box.fill(TRM201)
    live = LiveTab(tab.page)
    live.use_map("owen-pvt110", 16)
    live.poll()
    expect(live.frames).to_contain_text("°C")
    wait_until_kept(tab.page, "\x10\x03\x04")
    with tab.page.expect_event("crash"), pytest.raises(Exception, match="ERR_ABORTED|crash"):
        tab.page.goto("chrome://crash")

    after = visit(context, site)
    expect(after.paste_box).to_have_value(TRM201)
    button(after.page, "Live traffic").click()
    expect(after.frames).to_contain_text("°C")
    button(after.page, "Clear traffic").click()
    wait_until_kept(after.page, "\x10\x03\x04", present=False)


def test_a_full_storage_is_reported_and_polling_goes_on(context, site):
    page = context.new_page()
    quota = {"origin": site.rstrip("/"), "quotaSize": 1}
    context.new_cdp_session(page).send("Storage.overrideQuotaForOrigin", quota)
    page.goto(site)
    live = LiveTab(page)
    live.use_map("owen-pvt110", 16)
    live.poll()
    expect(page.get_by_role("status").filter(has_text="storage is full")).to_contain_text("Save it as a file")
    rows = int(live.frames.get_attribute("aria-rowcount"))
    page.wait_for_function("rows => document.querySelector('.frames').ariaRowCount > rows + 10", arg=rows)
    expect(live.frames).to_contain_text("°C")


def fill_storage(context, site, version, records):
    """From a page of the site that does not start the app. A string is the hex of stored bytes."""
    page = context.new_page()
    page.route("**/blank", lambda route: route.fulfill(body="", content_type="text/html"))
    page.goto(site + "blank")
    page.evaluate(
        """([version, records]) => new Promise((resolve) => {
            const request = indexedDB.open("modloupe", version);
            const bytes = (hex) => Uint8Array.from(hex.match(/../g), (pair) => parseInt(pair, 16));
            request.onupgradeneeded = () => {
                const store = request.result.createObjectStore("work");
                for (const [key, value] of Object.entries(records)) {
                    store.put(typeof value === "string" ? bytes(value) : value, key);
                }
            };
            request.onsuccess = () => resolve(request.result.close());
        })""",
        [version, records],
    )


def test_the_kept_sample_of_the_browsers_storage_is_restored(context, site):
    fill_storage(context, site, 1, json.loads((FORMATS / "browser-1.json").read_text()))
    tab = visit(context, site)
    expect(note_box(tab)).to_have_value("hot")
    expect(tab.details).to_contain_text("Reply from unit 16")
    expect(tab.map).to_have_value("owen-trm201")
    button(tab.page, "Live traffic").click()
    expect(tab.row(0)).to_contain_text("Read holding register 0")


def test_a_newer_versions_storage_is_left_alone(context, site):
    fill_storage(context, site, 3, {"theirs": ["precious"]})
    tab = visit(context, site)
    expect(tab.page.get_by_text("A newer version of Modloupe has kept work")).to_be_visible()
    tab.paste_box.fill(TRM201)
    tab.expect_listed(0, 1)
    assert tab.page.evaluate(STORED) == "precious"
