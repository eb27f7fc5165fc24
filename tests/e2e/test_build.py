"""The Build tab."""

import ast

import pytest
from playwright.sync_api import expect
from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, bit_message, diag_message, file_message, mei_message, register_message

from live_tab import LiveTab
from serial_peers import Device

FRAMERS = {"RTU": FramerRTU, "ASCII": FramerAscii, "TCP": FramerSocket}


def open_build(page):
    page.get_by_role("tab", name="Build").click()
    return page.get_by_role("tabpanel", name="Build")


def compose(tab, function, inputs):
    tab.get_by_role("combobox", name="Function", exact=True).select_option(function)
    for label, text in inputs.items():
        tab.get_by_role("textbox", name=label, exact=True).fill(text)


def literal(tab, notation):
    return tab.get_by_role("group", name=notation, exact=True).get_by_role("code")


@pytest.mark.parametrize("framing", FRAMERS)
def test_frames_are_those_that_pymodbus_makes(page, framing):
    record = file_message.FileRecord(file_number=4, record_number=7, record_data=bytes.fromhex("06AF 04BE"))
    cases = [
        (
            "4 Read Input Registers",
            {"Address": "0x3100", "Quantity": "18"},
            register_message.ReadInputRegistersRequest(address=0x3100, count=18),
        ),
        (
            "15 Write Multiple Coils",
            {"Address": "19", "Bits": "1 0 1"},
            bit_message.WriteMultipleCoilsRequest(address=19, bits=[True, False, True]),
        ),
        (
            "23 Read/Write Multiple Registers",
            {"Read address": "3", "Read quantity": "6", "Write address": "14", "Registers": "255, -1"},
            register_message.ReadWriteMultipleRegistersRequest(3, 6, 14, [255, 65535]),
        ),
        ("8 Diagnostics", {"Sub-function": "11"}, diag_message.ReturnBusMessageCountRequest()),
        (
            "21 Write File Record",
            {"Records to write": "4 7 0x06AF 0x04BE"},
            file_message.WriteFileRecordRequest([record]),
        ),
        (
            "43 Read Device Identification",
            {"Read code": "4", "Object id": "2"},
            mei_message.ReadDeviceInformationRequest(4, 2),
        ),
    ]
    tab = open_build(page)
    tab.get_by_role("combobox", name="Framing").select_option(framing)
    for function, inputs, request in cases:
        request.dev_id, request.transaction_id = 17, 1
        expected = FRAMERS[framing](DecodePDU(False)).buildFrame(request)
        compose(tab, function, {"Unit": "17"} | inputs)
        expect(literal(tab, "Hex")).to_have_text(expected.hex(" ").upper())
        assert ast.literal_eval(literal(tab, "Python").inner_text()) == expected


def test_a_frame_is_shown_by_field_and_copied(page, audit):
    tab = open_build(page)
    compose(tab, "16 Write Multiple Registers", {"Unit": "16", "Address": "2", "Registers": "300 0x41F0"})
    expect(tab.get_by_role("grid", name="Fields").get_by_role("row", name="Register 3")).to_contain_text("0x41F0")
    tab.get_by_role("group", name="C", exact=True).get_by_role("button", name="Copy").click()
    expect(tab.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()").startswith(
        "const uint8_t frame[] = {0x10, 0x10, 0x00, 0x02,"
    )
    audit(page, "build")


def test_a_bad_input_is_marked_and_stays(page, audit):
    tab = open_build(page)
    compose(tab, "16 Write Multiple Registers", {"Unit": "300", "Registers": "1 2 <b>"})
    registers = tab.get_by_role("textbox", name="Registers")
    expect(registers).to_have_accessible_description("Value 3: “<b>” is not a whole number. Write it as 31 or 0x1F.")
    expect(registers).to_have_value("1 2 <b>")
    expect(literal(tab, "Hex")).to_have_count(0)
    audit(page, "build-bad-input")


def test_a_named_value_is_picked_from_a_list(page):
    tab = open_build(page)
    tab.get_by_role("combobox", name="Message").select_option("Exception")
    tab.get_by_role("combobox", name="Exception by name").select_option(label="Device busy")
    expect(literal(tab, "Hex")).to_have_text("01 83 06 C1 32")


def test_a_frame_with_a_bad_crc_opens_for_editing_with_a_good_one(page):
    page.get_by_role("textbox", name="Paste frames or a log").fill("01 03 00 6B 00 03 17 74")
    page.get_by_role("region", name="Frame details").get_by_role("button", name="Open in Build").last.click()
    tab = page.get_by_role("tabpanel", name="Build")
    expect(tab.get_by_role("textbox", name="Address")).to_have_value("107")
    expect(literal(tab, "Hex")).to_have_text("01 03 00 6B 00 03 74 17")


def test_the_calculators(page, audit):
    tab = open_build(page)
    checksums, timing = (tab.get_by_role("region", name=name) for name in ("Checksums", "Line timing"))
    checksums.get_by_role("textbox").fill("02 07")
    expect(checksums.get_by_role("definition")).to_have_text(["41 12", "0x1241", "F7", "2 bytes"])
    checksums.get_by_role("textbox").fill("02 07 12 41")
    expect(checksums).to_contain_text("swapped")
    expect(timing.get_by_role("definition").first).to_have_text("4.010 ms")
    timing.get_by_role("textbox", name="Baud").fill("115200")
    expect(timing.get_by_role("definition")).to_have_text(["1.750 ms", "0.750 ms", "0.087 ms", "22.222 ms"])
    compose(tab, "5 Write Single Coil", {"Unit": "0"})
    audit(page, "build-calculators")


def test_a_frame_is_sent_only_through_the_write_guard_and_its_reply_is_decoded(rig, audit):
    server = rig.serve(Device(5, holding={10: [1, 2, 3]}))
    tab = open_build(rig.page)
    inputs = {"Unit": "5", "Read address": "10", "Read quantity": "2", "Write address": "12", "Registers": "77"}
    compose(tab, "23 Read/Write Multiple Registers", inputs)
    frame = literal(tab, "Hex").inner_text()
    tab.get_by_role("button", name="Send…").click()
    dialog = rig.page.get_by_role("dialog")
    expect(dialog).to_contain_text("Connect as the master first")
    dialog.get_by_role("button", name="Close").click()

    live = LiveTab(rig.page)
    live.click("Connect")
    open_build(rig.page).get_by_role("button", name="Send…").click()
    expect(dialog.get_by_role("button", name="Send this frame")).to_have_count(0)
    dialog.get_by_role("checkbox", name="Allow writing").click()
    expect(dialog).to_contain_text(frame)
    assert rig.line.bytes_sent == 0
    dialog.get_by_role("button", name="Send this frame").click()
    expect(dialog.get_by_role("row", name="Register 11")).to_contain_text("2 (0x0002)")
    assert rig.line.sent == [bytes.fromhex(frame)]
    assert server.read(5, 12) == [77]
    audit(rig.page, "build-sent")
    dialog.get_by_role("button", name="Done").click()
    expect(tab.get_by_role("textbox", name="Registers")).to_have_value("77")


def test_a_reply_or_a_tcp_frame_cannot_be_sent(page):
    tab = open_build(page)
    for name, other, usual in [("Framing", "TCP", "RTU"), ("Message", "Reply", "Request")]:
        tab.get_by_role("combobox", name=name).select_option(other)
        expect(tab.get_by_role("button", name="Send…")).to_be_disabled()
        tab.get_by_role("combobox", name=name).select_option(usual)
        expect(tab.get_by_role("button", name="Send…")).to_be_enabled()
