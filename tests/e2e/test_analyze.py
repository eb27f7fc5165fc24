"""Pasting, and what the details of a frame show."""

import re

import pytest
from playwright.sync_api import expect

from analyze_tab import TRM201, rtu

LIT = re.compile(r"\blit\b")
REFUSED_WRITE = f"{rtu('10 06 0002 012C')}\n{rtu('10 86 01')}"


def test_a_pasted_exchange_shows_its_named_values(tab, audit):
    tab.paste_box.fill(TRM201)
    tab.map.select_option("owen-trm201")
    for value in ("ТРМ201", "31.29", "45.5"):
        expect(tab.row(1)).to_contain_text(value)
        expect(tab.details.get_by_role("table", name="Points")).to_contain_text(value)
    expect(tab.frames).to_have_attribute("aria-rowcount", "3")
    expect(tab.details).to_contain_text("0x1009 · 44106")
    audit(tab.page, "analyze")


def test_the_empty_page_leads_to_live(tab, audit):
    expect(tab.paste_box).to_be_focused()
    audit(tab.page, "analyze-empty")
    tab.page.get_by_role("button", name="Try Live").click()
    expect(tab.page.get_by_role("tabpanel", name="Live")).to_be_visible()


@pytest.mark.parametrize(
    ("title", "shown", "tally"),
    [
        ("OWEN TRM201", ["ТРМ201", "32.7"], "6 frames, no problems"),
        ("OWEN PVT110", ["25.19 °C", "19.49 %"], "8 frames, no problems"),
        ("Ecograph T RSG35", ["82.47", "33174.37"], "8 frames, no problems"),
        ("AZhK-3110", ["7.63 °C", "9600"], "6 frames, no problems"),
        ("A refused write", ["Illegal function"], "4 frames, 2 problems"),
        ("A troubled line", ["off by one", "No reply", "flipped bit", "Noise"], "10 frames"),
    ],
)
def test_each_example_shows_what_it_promises(tab, title, shown, tally):
    tab.page.get_by_role("button", name=title).click()
    for text in shown:
        expect(tab.frames).to_contain_text(text, ignore_case=True)
    expect(tab.tally).to_contain_text(tally)


def test_decoding_follows_typing(tab):
    tab.paste_box.press_sequentially("01 03 00 00 00 01 84 0B")
    expect(tab.details).to_contain_text("expected 84 0A")
    tab.paste_box.press("Backspace")
    tab.paste_box.press("A")
    expect(tab.details).to_contain_text("CRC ok")
    expect(tab.rows).to_have_text([re.compile("Read holding register 0")])


def test_text_with_no_modbus_is_explained_and_stays(tab, audit):
    tab.paste_box.fill("<b>hello</b> world")
    expect(tab.page.get_by_role("status").filter(has_text="No Modbus was found")).to_contain_text("pcap")
    expect(tab.paste_box).to_have_value("<b>hello</b> world")
    audit(tab.page, "analyze-no-modbus")


def test_bytes_fields_and_values_light_one_another(tab):
    tab.paste_box.fill(TRM201)
    tab.map.select_option("owen-trm201")
    value = tab.details.get_by_role("row", name="Measurement")
    value.hover()
    expect(tab.details.locator(".bytes .lit")).to_have_text(["41 FA", "58 00"])
    expect(tab.field("Register 4106")).to_have_class(LIT)
    tab.details.locator(".bytes").get_by_text("42 36").hover()
    expect(tab.details.get_by_role("row", name="Setpoint")).to_have_class(LIT)
    expect(tab.field("Register 4107")).to_have_class(LIT)
    expect(value).not_to_have_class(LIT)


def test_selected_registers_show_as_every_type_and_order(tab, audit):
    tab.paste_box.fill(f"{rtu('01 03 0064 0003')}\n{rtu('01 03 06 0000 4142 4344')}")
    tab.field("Register 101").click()
    tab.page.keyboard.press("Shift+ArrowDown")
    lens = tab.details.get_by_role("group", name="Selected registers")
    expect(lens).to_contain_text("Register 101 to register 102")
    expect(lens.get_by_role("row", name="f32")).to_contain_text(re.compile("12.141422.*196.25491"))
    expect(lens.get_by_role("row", name="u32")).to_contain_text("1094861636")
    expect(lens.get_by_role("row", name="text")).to_contain_text("ABCD")
    audit(tab.page, "analyze-lens")


def test_a_corrected_request_can_be_copied_or_opened_in_build(tab, audit):
    tab.paste_box.fill(REFUSED_WRITE)
    tab.map.select_option("owen-trm201")
    corrected = tab.details.get_by_role("group", name="Corrected request").first
    expect(corrected).to_contain_text(rtu("10 10 0002 0001 02 012C"))
    audit(tab.page, "analyze-finding")
    corrected.get_by_role("button", name="Copy").click()
    expect(corrected.get_by_role("button", name="Copied")).to_be_visible()
    assert tab.page.evaluate("navigator.clipboard.readText()") == rtu("10 10 0002 0001 02 012C")
    corrected.get_by_role("button", name="Open in Build").click()
    expect(tab.page.get_by_role("tabpanel", name="Build")).to_contain_text(rtu("10 10 0002 0001 02 012C"))


def test_the_direction_can_be_overridden_and_set_back(tab):
    tab.paste_box.fill(rtu("01 06 0001 0003"))
    expect(tab.details.get_by_role("heading", name="Request to unit 1")).to_be_visible()
    tab.details.get_by_label("Direction").select_option("Reply")
    expect(tab.details.get_by_role("heading", name="Reply from unit 1")).to_be_visible()
    tab.details.get_by_label("Direction").select_option("Auto")
    expect(tab.row(0).get_by_role("img", name="request")).to_be_visible()


def test_the_framing_is_shown_and_can_be_overridden(tab):
    framing = tab.page.get_by_role("combobox", name="Framing")
    tab.paste_box.fill("00 01 00 00 00 06 01 03 00 00 00 02")
    expect(framing).to_have_value("Auto: TCP")
    expect(tab.field("Transaction")).to_be_visible()
    framing.select_option("RTU")
    expect(tab.field("Transaction")).to_be_hidden()
    expect(framing).to_have_value("RTU")


def test_a_unit_can_have_its_own_map_and_settings(tab, audit):
    exchanges = ["01 03 00FA 0002", "01 03 04 40F4 28F6", "10 03 0002 0001", "10 03 02 01C7"]
    tab.paste_box.fill("\n".join(map(rtu, exchanges)))
    tab.map.select_option("avtomatika-azhk3110")
    tab.page.get_by_role("button", name="Per unit").click()
    dialog = tab.page.get_by_role("dialog")
    dialog.get_by_label("Map of unit 16").select_option("owen-trm201")
    dialog.get_by_label("Decimal places").select_option("2")
    audit(tab.page, "analyze-unit-maps")
    dialog.get_by_role("button", name="Close").click()
    expect(tab.row(1)).to_contain_text("7.63 °C")
    expect(tab.row(3)).to_contain_text("Setpoint 4.55")


def test_frames_lead_back_to_their_lines_and_unused_lines_are_listed(tab, audit):
    request, reply = TRM201.splitlines()
    tab.open("log.txt", f"Порт открыт\r\nTx {request}\r\nwaiting\r\nRx {reply}\r\n".encode("utf-16"))
    expect(tab.details.get_by_role("heading", name="From line 4")).to_be_visible()
    expect(tab.details).to_contain_text(f"Rx {reply}")
    tab.page.get_by_role("button", name="2 lines not used").click()
    rows = tab.page.get_by_role("dialog").locator("tbody tr")
    expect(rows).to_have_text([re.compile("1.*Порт открыт"), re.compile("3.*waiting")])
    audit(tab.page, "analyze-unused")
