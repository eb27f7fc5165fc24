"""Analysis in the system's Firefox. Playwright needs a patched one, so this speaks Firefox's own Marionette."""

import json
import socket
import subprocess
import time

import pytest

from analyze_tab import TRM201

PATIENCE_S = 120
END_KEY = "\ue010"
# Any free port; and no names are resolved, so that Firefox's own services contact nobody.
PREFERENCES = 'user_pref("marionette.port", 0);\nuser_pref("network.dns.disabled", true);\n'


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
        message = json.dumps([0, 0, f"WebDriver:{name}", arguments]).encode()
        self.stream.write(b"%d:%s" % (len(message), message))
        self.stream.flush()
        _, _, error, result = self.receive()
        assert error is None
        return result

    def act(self, name, selector, **arguments):
        (element,) = self.command("FindElement", using="css selector", value=selector)["value"].values()
        return self.command(name, id=element, **arguments)

    def expect(self, selector, text):
        wait_for(lambda: text in self.act("GetElementText", selector)["value"])


@pytest.fixture
def firefox(tmp_path):
    (tmp_path / "user.js").write_text(PREFERENCES)
    port_file = tmp_path / "MarionetteActivePort"
    with subprocess.Popen(
        ["firefox-esr", "--headless", "--no-remote", "--marionette", "--profile", tmp_path]
    ) as process:
        try:
            port = int(wait_for(lambda: port_file.exists() and port_file.read_text()))
            with socket.create_connection(("127.0.0.1", port)) as connection, connection.makefile("rwb") as stream:
                yield Firefox(stream)
        finally:
            process.terminate()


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
