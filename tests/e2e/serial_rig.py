"""Chromium's own Web Serial on a line with real Modbus peers. Nothing in the browser is mocked.

def test_a_value_is_polled(rig):
    server = rig.serve(Device(16, holding={2200: [0x8520, 0x41C9]}))
    rig.line.spoil_next(stray(), bad_checksum())
    rig.page.get_by_role("button", name="Connect").click()
"""

import os
import shutil
import subprocess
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
        if not _comes_true(condition, timeout):
            last = [(passage.from_browser, passage.data.hex(" ")) for passage in self.line.tap[-6:]]
            raise TimeoutError(f"Still waiting after {timeout} s. Last on the line: {last}")


def _comes_true(condition: Callable[[], object], timeout: float) -> bool:
    deadline = time.monotonic() + timeout
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


@contextmanager
def _covered_line(url: str) -> Iterator[tuple[Line, Path, ExitStack]]:
    """A new line, and the program that starts a Chromium on it. The origin of `url` is granted the port."""
    origin = urlsplit(url)._replace(path="", query="", fragment="").geturl()
    with ExitStack() as cleanup:
        line = cleanup.enter_context(Line())
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        chromium = shutil.which("chromium") or "chromium"
        yield line, covered_chromium.write_launcher(folder, chromium, line.browser.path, origin), cleanup


@contextmanager
def open_rig(
    playwright: Playwright, url: str, new_context: Callable[[Browser], BrowserContext] = Browser.new_context
) -> Iterator[Rig]:
    """Starts a Chromium of its own on a new line, and opens `url`."""
    with _covered_line(url) as (line, launcher, cleanup):
        browser = launch_chromium(playwright, str(launcher))
        cleanup.callback(browser.close)
        page = new_context(browser).new_page()
        page.goto(url)
        yield Rig(page, line, cleanup)


@contextmanager
def open_plain_rig(playwright: Playwright, url: str) -> Iterator[tuple[Rig, str]]:
    """The same in a Chromium that goes on when Playwright leaves it, with the address at which to join it again.

    No tab is hidden or slowed while Playwright is there, nor slowed in a browser that Playwright has started.
    """
    with _covered_line(url) as (line, launcher, cleanup):
        profile = launcher.parent / "profile"
        switches = ["--headless", "--no-sandbox", "--no-first-run", "--disable-background-networking"]
        switches += ["--window-size=1440,900", f"--user-data-dir={profile}", "--remote-debugging-port=0"]
        process = cleanup.enter_context(subprocess.Popen([launcher, *switches, url], stderr=subprocess.DEVNULL))
        cleanup.callback(process.terminate)
        port_file = profile / "DevToolsActivePort"
        if not _comes_true(lambda: port_file.exists() and "\n" in port_file.read_text(), 60):
            raise TimeoutError("Chromium did not start.")
        address = f"http://127.0.0.1:{port_file.read_text().split()[0]}"
        browser = playwright.chromium.connect_over_cdp(address)
        yield Rig(browser.contexts[0].pages[0], line, cleanup), address


def need_rig(obstacle: str | None = None) -> None:
    """Skips the test on a machine that cannot cover its ports or has this `obstacle`. Under CI it fails instead."""
    if obstacle := obstacle or covered_chromium.obstacle():
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"Web Serial cannot be tested here: {obstacle}.")


@pytest.fixture
def rig(playwright: Playwright, site: str, new_context: Callable[[Browser, str], BrowserContext]) -> Iterator[Rig]:
    """The app, freshly opened, with a serial line behind it."""
    need_rig()
    with open_rig(playwright, site, lambda browser: new_context(browser, site)) as rig:
        yield rig
