"""Choosing among several adapters, and their control signals, through Chromium's own Web Serial.

Only the chooser is replaced, since a headless Chromium has none: `requestPort` returns one of the real ports.
"""

import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from live_tab import LiveTab
from serial_rig import need_rig
from site_driver import launch_chromium
from virtual_adapters import obstacle, virtual_adapters

FTDI, FOUR_PORT, WCH = "0403:6001", "0403:6011", "1a86:7523"
BAUDS = [300, 600, 1200, 2400, 4800, 19200]

# The test learns which port object is which line by giving each port a speed of its own.
MARK_PORTS = """async (bauds) => {
    window.realPorts = await navigator.serial.getPorts();
    for (const [index, port] of realPorts.entries()) {
        await port.open({baudRate: bauds[index]});
        await port.close();
    }
}"""
REVERSE_THE_PAGES_LIST = "() => { navigator.serial.getPorts = async () => realPorts.toReversed(); }"


class Machine:
    """The Live tab in a Chromium that has been granted some adapters."""

    def __init__(self, page, adapters):
        self.page, self.adapters = page, adapters
        page.evaluate(MARK_PORTS, BAUDS)
        self.positions = [
            [each.line.browser.is_set_to(baud, "none") for baud in BAUDS].index(True) for each in adapters
        ]
        self.tab = LiveTab(page)
        self.port = self.tab.panel.get_by_role("combobox", name="Port", exact=True)
        expect(self.port).to_be_visible()

    def pick(self, index):
        """Presses Choose adapter, and picks this one."""
        position = self.positions[index]
        self.page.evaluate("at => { navigator.serial.requestPort = async () => realPorts[at]; }", position)
        self.tab.click("Choose adapter")

    def history(self, index):
        """What the app has done to an adapter. The first opening was the test's own."""
        return self.adapters[index].history()[1:]

    def expect_only_use_of(self, index):
        """Polls and writes, and checks that no other adapter was even opened."""
        tab, adapter = self.tab, self.adapters[index]
        tab.poll()
        tab.expect_value("holding register 0", str(adapter.marker))
        tab.allow_writing()
        tab.click("Write holding register 3")
        tab.fill("New value", 7)
        tab.click("Show the frame")
        tab.click("Send this frame")
        expect(tab.dialog).to_contain_text("as written")
        assert adapter.server.read(1, 3) == [7]
        others = [other for other in range(len(self.adapters)) if other != index]
        assert [self.history(other) for other in others] == [[]] * len(others)

    def expect_refusal(self, text):
        expect(self.tab.panel.get_by_role("alert")).to_contain_text(text)
        expect(self.port).to_have_value("None selected")
        expect(self.tab.button("Connect")).to_be_disabled()
        assert [adapter.line.bytes_sent for adapter in self.adapters] == [0] * len(self.adapters)


@pytest.fixture
def machine(playwright, site, new_context):
    """`machine(ids)` starts a Chromium with one adapter for each of these USB ids."""
    need_rig(obstacle())
    with ExitStack() as cleanup:

        def start(ids, **options):
            chromium, origin = shutil.which("chromium"), site.rstrip("/")
            adapters, launcher = cleanup.enter_context(virtual_adapters(chromium, origin, ids, **options))
            browser = cleanup.enter_context(launch_chromium(playwright, str(launcher)))
            page = new_context(browser, site).new_page()
            page.goto(site)
            return Machine(page, adapters)

        yield start


def test_of_several_granted_ports_none_is_selected(machine, audit):
    host = machine([FTDI, WCH])
    expect(host.port).to_have_value("None selected")
    expect(host.tab.button("Connect")).to_be_disabled()
    audit(host.page, "live-no-port")
    (name,) = [text for text in host.port.locator("option").all_inner_texts() if "WCH 1A86:7523" in text]
    host.port.select_option(name)
    host.expect_only_use_of(1)


@pytest.mark.parametrize(
    "ids", [[FTDI, FTDI], [FOUR_PORT] * 4, [None, None, FTDI]], ids=["twins", "four ports", "two without ids"]
)
def test_each_picked_port_is_the_one_that_is_polled(machine, ids):
    host = machine(ids)
    for index, adapter in enumerate(host.adapters):
        before = [len(other.history()) for other in host.adapters]
        host.pick(index)
        host.tab.fill("Interval (ms)", 100)
        host.tab.click("Connect")
        if index > 0:
            host.tab.click("Clear and connect")
        host.tab.click("Start polling")
        host.tab.expect_value("holding register 0", str(adapter.marker))
        host.tab.click("Disconnect")
        touched = [len(other.history()) > count for other, count in zip(host.adapters, before, strict=True)]
        assert touched == [other is adapter for other in host.adapters]


def test_a_write_goes_to_the_picked_twin(machine):
    host = machine([FTDI, FTDI, FTDI])
    host.pick(host.positions.index(1))
    host.expect_only_use_of(host.positions.index(1))


@pytest.mark.parametrize("index", [0, 1], ids=["no ids", "usb"])
def test_a_port_with_ids_of_its_own_is_found_in_any_order_without_being_opened(machine, index):
    host = machine([None, FTDI])
    host.page.evaluate(REVERSE_THE_PAGES_LIST)
    host.pick(index)
    expect(host.tab.button("Connect")).to_be_enabled()
    assert host.history(index) == []
    host.expect_only_use_of(index)


def test_twins_are_refused_if_the_page_and_the_worker_list_them_in_different_orders(machine, audit):
    host = machine([FTDI, FTDI])
    host.page.evaluate(REVERSE_THE_PAGES_LIST)
    host.pick(0)
    host.expect_refusal("could not confirm which of several identical ports")
    audit(host.page, "live-unconfirmed-port")


def test_a_twin_that_another_program_holds_does_not_pass_for_the_picked_one(machine):
    host = machine([FTDI, FTDI])
    host.page.evaluate(REVERSE_THE_PAGES_LIST)
    host.page.evaluate("at => realPorts[at].open({baudRate: 9600})", host.positions[1])
    host.pick(0)
    host.expect_refusal("could not confirm")
    host.pick(1)
    host.expect_refusal("Close any other program")


def test_twins_are_refused_where_a_port_can_be_opened_twice(machine):
    host = machine([FTDI, FTDI], exclusive=False)
    host.pick(0)
    host.expect_refusal("could not confirm")
    assert host.history(1) == []


def test_a_picked_port_that_is_gone_does_not_give_way_to_the_only_other(machine):
    host = machine([FTDI])
    expect(host.tab.button("Connect")).to_be_enabled()
    host.page.evaluate(
        "() => { navigator.serial.requestPort = async () => ({getInfo: () => realPorts[0].getInfo()}); }"
    )
    host.tab.click("Choose adapter")
    host.expect_refusal("no longer there")


def test_rts_is_low_while_listening_and_chosen_levels_are_remembered(machine, audit):
    host = machine([FTDI])
    tab = host.tab
    tab.choose("Act as", "Listen only")
    tab.click("Connect")
    expect(tab.panel.get_by_text("Listening", exact=True)).to_be_visible()
    assert host.history(0) == ["port opened", "RTS low"]
    expect(tab.panel.get_by_text("could not be set low")).to_have_count(0)
    tab.click("Disconnect")

    tab.click("RTS, DTR")
    tab.choose("RTS", "High")
    tab.choose("DTR", "Low")
    audit(host.page, "live-signals")
    host.page.reload()
    tab = LiveTab(host.page)
    expect(tab.panel.get_by_role("combobox", name="DTR")).to_have_value("Low")
    tab.click("Connect")
    expect(tab.panel.get_by_text("Listening", exact=True)).to_be_visible()
    assert host.history(0)[2:] == ["port opened", "DTR low"]
