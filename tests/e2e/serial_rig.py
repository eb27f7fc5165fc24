"""Chromium's own Web Serial on a line with real Modbus peers. Nothing in the browser is mocked.

def test_a_value_is_polled(rig):
    server = rig.serve(Device(16, holding={2200: [0x8520, 0x41C9]}))
    rig.line.spoil_next(stray(), bad_checksum())
    rig.page.get_by_role("button", name="Connect").click()
"""

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import Browser, BrowserContext, Page, Playwright

import covered_chromium
from serial_line import Line
from serial_peers import Device, Mbpoll, Server
from site_driver import launch_chromium


@dataclass
class Rig:
    """A page whose only serial port is the browser's end of `line`."""

    page: Page
    line: Line
    _cleanup: ExitStack

    def serve(self, *devices: Device, framing: str = "rtu") -> Server:
        """Puts a pymodbus server with these units on the line."""
        server = Server(self.line.attach(), devices, framing)
        self._cleanup.callback(server.stop)
        return server

    def mbpoll(self) -> Mbpoll:
        """Puts another master on the line."""
        return Mbpoll(self.line.attach())

    def wait_until(self, condition: Callable[[], object], timeout: float = 30) -> None:
        """For what happens on the line, where Playwright's `expect` cannot look."""
        deadline = time.monotonic() + timeout
        while not condition():
            if time.monotonic() > deadline:
                last = [(passage.from_browser, passage.data.hex(" ")) for passage in self.line.tap[-6:]]
                raise TimeoutError(f"Still waiting after {timeout} s. Last on the line: {last}")
            time.sleep(0.02)


@contextmanager
def open_rig(
    playwright: Playwright, url: str, new_context: Callable[[Browser], BrowserContext] = Browser.new_context
) -> Iterator[Rig]:
    """Starts a Chromium of its own on a new line. It opens `url`, whose origin is granted the port."""
    origin = urlsplit(url)._replace(path="", query="", fragment="").geturl()
    with ExitStack() as cleanup:
        line = cleanup.enter_context(Line())
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        chromium = shutil.which("chromium") or "chromium"
        launcher = covered_chromium.write_launcher(folder, chromium, line.browser.path, origin)
        browser = launch_chromium(playwright, str(launcher))
        cleanup.callback(browser.close)
        page = new_context(browser).new_page()
        page.goto(url)
        yield Rig(page, line, cleanup)


@pytest.fixture
def rig(playwright: Playwright, site: str, new_context: Callable[[Browser, str], BrowserContext]) -> Iterator[Rig]:
    """The app, freshly opened, with a serial line behind it."""
    if obstacle := covered_chromium.obstacle():
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"Web Serial cannot be tested here: {obstacle}.")
    with open_rig(playwright, site, lambda browser: new_context(browser, site)) as rig:
        yield rig
