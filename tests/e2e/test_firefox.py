"""The app in the system's Firefox. Playwright needs a patched one, so this speaks Firefox's own Marionette."""

import json
import socket
import subprocess
import time
from contextlib import contextmanager

import pytest

from analyze_tab import TRM201
from serial_rig import need_rig
from virtual_adapters import obstacle, virtual_adapters

PATIENCE_S = 120
END_KEY = "\ue010"
# Any free port; and no names are resolved, so that Firefox's own services contact nobody.
PREFERENCES = 'user_pref("marionette.port", 0);\nuser_pref("network.dns.disabled", true);\n'
PICK_PORT = """
    const list = document.getElementById("webSerial-selectPort-menulist");
    const item = list?.querySelector(`menuitem[label="${arguments[0]}"]`);
    if (!item || !PopupNotifications.isPanelOpen) return false;
    list.selectedItem = item;
    const chooser = PopupNotifications.getNotification("webSerial-choosePort");
    chooser.mainAction.callback();
    chooser.remove();
    return true;
"""


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return result


class Firefox:
    def __init__(self, stream):
        self.stream = stream
        self.receive()
        self.command("NewSession", timeouts={"implicit": PATIENCE_S * 1000})

    def receive(self):
        length = b"".join(iter(lambda: self.stream.read(1).strip(b":"), b""))
        return json.loads(self.stream.read(int(length)))

    def command(self, name, **arguments):
        message = json.dumps([0, 0, name if ":" in name else f"WebDriver:{name}", arguments]).encode()
        self.stream.write(b"%d:%s" % (len(message), message))
        self.stream.flush()
        _, _, error, result = self.receive()
        assert error is None
        return result

    def act(self, name, selector, **arguments):
        using = "xpath" if selector.startswith("//") else "css selector"
        (element,) = self.command("FindElement", using=using, value=selector)["value"].values()
        return self.command(name, id=element, **arguments)

    def expect(self, selector, text):
        wait_for(lambda: text in self.act("GetElementText", selector)["value"])

    def press(self, name):
        self.act("ElementClick", f"//*[self::button or self::option][.='{name}'][not(@disabled)]")

    def pick_port(self, name):
        """Answers Firefox's own port chooser."""
        self.command("Marionette:SetContext", value="chrome")
        wait_for(lambda: self.command("ExecuteScript", script=PICK_PORT, args=[name])["value"])
        self.command("Marionette:SetContext", value="content")


@contextmanager
def start_firefox(program, profile, *switches):
    (profile / "user.js").write_text(PREFERENCES)
    port_file = profile / "MarionetteActivePort"
    command = [program, "--headless", "--no-remote", "--marionette", "--profile", profile, *switches]
    with subprocess.Popen(command) as process:
        try:
            port = int(wait_for(lambda: port_file.exists() and port_file.read_text()))
            with socket.create_connection(("127.0.0.1", port)) as connection, connection.makefile("rwb") as stream:
                yield Firefox(stream)
        finally:
            process.terminate()


@pytest.fixture
def firefox(tmp_path):
    """Never press Choose adapter in this one: Firefox then opens every real port of the machine."""
    with start_firefox("firefox-esr", tmp_path) as running:
        yield running


def test_pastes_and_files_decode(firefox, site, tmp_path):
    firefox.command("Navigate", url=site)
    firefox.act("ElementClick", "option[value=owen-trm201]")
    firefox.act("ElementSendKeys", "[aria-label='Paste frames or a log']", text=TRM201)
    for value in ("ТРМ201", "31.29", "45.5"):
        firefox.expect("[aria-label='Frame details']", value)

    capture = tmp_path / "bus.bin"
    capture.write_bytes(bytes.fromhex(TRM201) * 500)
    firefox.act("ElementSendKeys", "input[type=file]", text=str(capture))
    firefox.expect(".tally", "1,000 frames, no problems")
    firefox.act("ElementSendKeys", "[aria-label=Frames]", text=END_KEY)
    firefox.expect("[aria-label=Frames] [aria-rowindex='1001']", "ТРМ201")


def test_the_twin_that_is_picked_in_the_chooser_is_polled_and_listened_to(site, tmp_path):
    need_rig(obstacle())
    with (
        virtual_adapters("firefox-esr", site.rstrip("/"), ["0403:6001"] * 2) as (adapters, launcher),
        start_firefox(launcher, tmp_path, "--remote-allow-system-access") as firefox,
    ):
        firefox.command("Navigate", url=site)
        firefox.press("Live")
        firefox.expect(".live-status", "Not connected")
        if not firefox.command("ExecuteScript", script="return 'serial' in navigator", args=[])["value"]:
            pytest.skip("This Firefox has no Web Serial.")
        for number, adapter in enumerate(reversed(adapters), 1):
            assert adapter.history() == []
            firefox.press("Choose adapter")
            firefox.pick_port(adapter.name)
            firefox.expect("#panel-Live option:checked", f"Adapter {number} (FTDI 0403:6001)")
            firefox.press("Connect")
            if number > 1:
                firefox.press("Clear and connect")
            firefox.press("Start polling")
            firefox.expect("[aria-label=Values]", str(adapter.marker))
            firefox.press("Disconnect")

        firefox.press("Listen only")
        firefox.press("Connect")
        firefox.expect(".live-status", "Listening")
        assert adapters[0].history()[-2:] == ["port opened", "RTS low"]
        firefox.expect(".live-meter", "Unknown")
