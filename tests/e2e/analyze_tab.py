"""The Analyze tab as a user sees it."""

import base64
import struct

from playwright.sync_api import Locator, Page, expect
from pymodbus.framer import FramerRTU

TRM201 = """10 03 10 00 00 0D 83 8E
10 03 1A D2 D0 CC 32 30 31 20 20 56 30 33 2E 30 30 30 34 00 00 41 FA 58 00 42 36 00 00 90 CB"""


def rtu(body: str) -> str:
    """The frame with its CRC, as hex."""
    data = bytes.fromhex(body)
    return (data + struct.pack(">H", FramerRTU.compute_CRC(data))).hex(" ").upper()


class AnalyzeTab:
    def __init__(self, page: Page) -> None:
        self.page = page
        self.paste_box = page.get_by_role("textbox", name="Paste frames or a log")
        self.map = page.get_by_role("combobox", name="Device map")
        self.frames = page.get_by_role("grid", name="Frames")
        self.rows = self.frames.get_by_role("row").filter(has=page.get_by_role("gridcell"))
        self.details = page.get_by_role("region", name="Frame details")
        self.tally = page.locator(".tally:visible")

    def open(self, name: str, content: bytes) -> None:
        self.page.get_by_label("Open file").set_input_files({"name": name, "mimeType": "", "buffer": content})

    def row(self, index: int) -> Locator:
        number = self.page.locator(f"[role=gridcell]:first-child:text-is('{index}')")
        return self.frames.get_by_role("row").filter(has=number)

    def field(self, name: str) -> Locator:
        return self.details.get_by_role("grid", name="Fields").get_by_role("row", name=name)

    def drop(self, name: str, part: bytes, times: int) -> None:
        """Drops a file made of `part` repeated. The browser joins it, so it can be of any size."""
        transfer = self.page.evaluate_handle(
            """([name, part, times]) => {
                const blob = new Blob([Uint8Array.from(atob(part), (character) => character.charCodeAt(0))]);
                const transfer = new DataTransfer();
                transfer.items.add(new File(Array(times).fill(blob), name));
                return transfer;
            }""",
            [name, base64.b64encode(part).decode(), times],
        )
        self.page.dispatch_event("main", "drop", {"dataTransfer": transfer})

    def expect_listed(self, *indices: int) -> None:
        expect(self.rows.locator("> :first-child")).to_have_text([str(index) for index in indices])
