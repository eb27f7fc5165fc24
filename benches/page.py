"""The page's speed, memory and responsiveness beside tshark's, in Chromium, on the built site (dist/).

Times are taken inside the page, from the user's event to the first frame drawn with the result. Exits
with 1 if a target is missed.
"""

import argparse
import itertools
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, BrowserContext, Playwright, sync_playwright

import covered_chromium
import traffic
from analyze_tab import AnalyzeTab
from live_tab import LiveTab
from measure import tshark
from serial_rig import open_rig
from site_driver import launch_chromium, serve

PATIENCE_MS = 1_800_000
# At ten times the size, time and memory per frame may grow by this factor.
MAX_GROWTH = 1.3
BAUD, BITS_PER_BYTE = 115200, 10
# About ten seconds of a full line.
LISTENED_FRAMES = 5000

# Runs before the page's own scripts.
STOPWATCH = """
window.longestTask = 0;
new PerformanceObserver((list) => {
    for (const task of list.getEntries()) longestTask = Math.max(longestTask, task.duration);
}).observe({ type: "longtask" });

window.text = (selector) => document.querySelector(selector)?.textContent ?? "";
window.busy = () => /filtering|checking/.test(text(".tally")) || !/problem/.test(text(".tally"));

// Resolves to the milliseconds from the next input to the frame in which each condition first holds.
window.arm = (conditions) => {
    const started = new Promise((resolve) => addEventListener("input", resolve, { capture: true, once: true }));
    const drawn = (holds) => new Promise(function check(resolve) {
        requestAnimationFrame(() => (holds() ? resolve(performance.now()) : check(resolve)));
    });
    window.times = null;
    started.then(async (event) => {
        times = await Promise.all(conditions.map(async (holds) => (await drawn(holds)) - event.timeStamp));
    });
};
"""
MEMORY_LEN = "async (bindings) => (await import(bindings)).initSync().memory.buffer.byteLength"
HAS_ROWS = "text('.frames .what')"


class Bench:
    """A fresh page, with a stopwatch in it."""

    def __init__(self, tab: AnalyzeTab) -> None:
        self.tab = tab
        self.page = tab.page

    def time(self, action: Callable[[], object], *conditions: str) -> list[float]:
        """Seconds until each condition, a JavaScript expression, holds."""
        self.page.evaluate(f"arm([{', '.join(f'() => {condition}' for condition in conditions)}])")
        action()
        return [
            millis / 1000 for millis in self.page.wait_for_function("() => times", timeout=PATIENCE_MS).json_value()
        ]

    def settle(self) -> None:
        self.page.wait_for_function("() => !busy()", timeout=PATIENCE_MS)

    def longest_task(self) -> float:
        return float(self.page.evaluate("longestTask"))

    def worker_mebibytes(self) -> float:
        """WebAssembly memory never shrinks, so its size is its peak."""
        store = next(worker for worker in self.page.workers if worker.evaluate("name") == "store")
        bindings = self.page.locator("#bindings").evaluate("link => link.href")
        return float(store.evaluate(MEMORY_LEN, bindings)) / 2**20


def timed_context(browser: Browser) -> BrowserContext:
    context = browser.new_context(viewport={"width": 1440, "height": 900}, service_workers="block")
    context.grant_permissions(["clipboard-write"])
    context.add_init_script(STOPWATCH)
    return context


@contextmanager
def fresh_page(browser: Browser, site: str) -> Iterator[Bench]:
    with timed_context(browser) as context:
        tab = AnalyzeTab(context.new_page())
        tab.page.goto(site)
        tab.page.locator(f"option[value={traffic.MAP}]").wait_for(state="attached")
        tab.page.evaluate("longestTask = 0")
        yield Bench(tab)


@dataclass(frozen=True)
class Opening:
    first_rows: float
    listed: float
    checked: float
    mebibytes: float


def open_file(bench: Bench, path: Path, frames: int) -> Opening:
    all_listed = f"!document.querySelector('progress') && document.querySelector('.frames')?.ariaRowCount > {frames}"
    choose = bench.page.get_by_label("Open file").set_input_files
    first_rows, listed, checked = bench.time(lambda: choose(path), HAS_ROWS, all_listed, f"{all_listed} && !busy()")
    return Opening(first_rows, listed, checked, bench.worker_mebibytes())


def interactions(bench: Bench, frames: int) -> dict[str, float]:
    """Each filter is timed until it has been through every row."""
    control = bench.page.get_by_label
    row = frames * 2 // 3
    times = {}
    (times["change of map"],) = bench.time(
        lambda: bench.tab.map.select_option(traffic.MAP), "text('.frames').includes(' V, ')"
    )
    bench.settle()
    (times["jump to a row"],) = bench.time(
        lambda: control("Go to frame").fill(str(row)),
        f"text('.frames [aria-selected=true]').startsWith('{row}') && text('.details h2').startsWith('#{row} ')",
    )
    filters: dict[str, Callable[[], object]] = {
        "device": lambda: control("Filter by device").select_option(index=3),
        "function": lambda: control("Filter by function").select_option(index=2),
        "address": lambda: control("Filter by wire address").fill("6"),
        "point name": lambda: control("Filter by point name").fill("current"),
        "problems": lambda: control("Problems").check(),
        "free text": lambda: control("Filter by text").fill("busy"),
        "a value": lambda: control("Filter by text").fill("231.5"),
    }
    for name, apply in filters.items():
        (times[f"filter by {name}"],) = bench.time(apply, "text('.tally').includes(' of ') && !busy()")
        bench.page.get_by_role("button", name="Show all").click()
        bench.page.wait_for_function("() => !text('.tally').includes(' of ')")
    return times


def paste_times(bench: Bench) -> list[float]:
    """Several pastes of ten frames from the clipboard, each into an empty page."""
    log = b"".join(itertools.islice(traffic.as_log(10), 10)).decode()
    bench.page.evaluate("text => navigator.clipboard.writeText(text)", log)
    # No one pastes sooner after opening the page.
    time.sleep(1)
    times = []
    for _ in range(7):
        times += bench.time(
            lambda: bench.tab.paste_box.press("Control+V"), "document.querySelectorAll('.frames .what').length == 10"
        )
        bench.tab.paste_box.fill("")
        bench.tab.frames.wait_for(state="detached")
    return times


def import_time(bench: Bench) -> float:
    """From choosing a table of 10,000 points to its preview, the start of the maps' worker included."""
    rows = (f"{address},holding,Value {address},int16,0.1,V,R/W\n" for address in range(10_000))
    table = "Wire address,Table,Name,Type,Multiplier,Unit,Access\n" + "".join(rows)
    bench.page.get_by_role("tab", name="Maps").click()
    bench.page.get_by_role("button", name="Import", exact=True).click()
    choose = bench.page.get_by_label("Choose a map file").set_input_files
    (seconds,) = bench.time(
        lambda: choose({"name": "large.csv", "mimeType": "", "buffer": table.encode()}),
        "/10,?000 points/.test(text('dialog[open]'))",
    )
    return seconds


def reaches_last_row(bench: Bench, frames: int) -> bool:
    bench.tab.frames.evaluate("grid => grid.scrollTop = grid.scrollHeight")
    bench.tab.row(frames - 1).wait_for()
    return bench.tab.row(frames - 1).is_visible()


class Results:
    def __init__(self) -> None:
        self.all_met = True

    def note(self, what: str, value: float, unit: str, remark: str = "") -> None:
        print(f"{what:<44}{value:9.{2 if value < 100 else 0}f} {unit:<6}{remark}".rstrip(), flush=True)

    def check(self, what: str, value: float, unit: str, least: float = 0, most: float = float("inf")) -> None:
        is_met = least <= value <= most
        self.all_met &= is_met
        target = f"at least {least}" if least else f"at most {most}"
        self.note(what, value, unit, target if is_met else f"{target}   MISSED")


def measure_files(browser: Browser, site: str, frames: int, yardstick: float, results: Results) -> Opening:
    inputs = traffic.inputs(frames)
    with fresh_page(browser, site) as bench:
        capture = open_file(bench, inputs.capture, frames)
        results.note("capture: all listed and paired", capture.listed, "s")
        results.check("capture: tshark's time over that", yardstick / capture.listed, "times", least=20)
        results.note("capture: all checked for faults", capture.checked, "s")
        results.check("capture: first rows", capture.first_rows, "s", most=0.5)
        for what, seconds in interactions(bench, frames).items():
            results.check(what, seconds * 1000, "ms", most=300)
        results.check("capture: the worker's memory", bench.worker_mebibytes(), "MiB", most=300)
        longest = bench.longest_task()
    for name, path, most in ("text log", inputs.log, 3), ("raw RTU", inputs.raw, 2):
        with fresh_page(browser, site) as bench:
            opening = open_file(bench, path, frames)
            results.note(f"{name}: all listed and paired", opening.listed, "s")
            results.check(f"{name}: over the capture's time", opening.listed / capture.listed, "times", most=most)
            longest = max(longest, bench.longest_task())
    results.check("longest main-thread task (0: none over 50)", longest, "ms", most=100)
    return capture


def measure_tenfold(browser: Browser, site: str, frames: int, base: Opening, results: Results) -> None:
    capture = traffic.inputs(10 * frames).capture
    with fresh_page(browser, site) as bench:
        tenfold = open_file(bench, capture, 10 * frames)
        results.check("tenfold: time per frame", tenfold.listed / base.listed / 10, "times", most=MAX_GROWTH)
        results.check("tenfold: memory per frame", tenfold.mebibytes / base.mebibytes / 10, "times", most=MAX_GROWTH)
        print(f"tenfold: scrolls to its last row: {reaches_last_row(bench, 10 * frames)}")


def measure_listening(playwright: Playwright, site: str, results: Results) -> None:
    if obstacle := covered_chromium.obstacle():
        print(f"listening: skipped, since {obstacle}")
        return
    with open_rig(playwright, site, timed_context) as rig:
        live, bench = LiveTab(rig.page), Bench(AnalyzeTab(rig.page))
        for name, option in ("Act as", "Listen only"), ("Baud rate", str(BAUD)), ("Device map", traffic.MAP):
            live.choose(name, option)
        live.click("Connect")
        live.panel.get_by_text("Listening", exact=True).wait_for()
        rig.page.evaluate("longestTask = 0")
        due = time.monotonic()
        for frame in traffic.frames(LISTENED_FRAMES):
            data = frame.rtu()
            due += (len(data) + 3.5) * BITS_PER_BYTE / BAUD
            time.sleep(max(0, due - time.monotonic()))
            rig.line.inject(data)
        bench.tab.tally.get_by_text(f"{LISTENED_FRAMES:,} frames").wait_for()
        results.check(f"longest task, listening at {BAUD} baud", bench.longest_task(), "ms", most=100)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=1_000_000, help="the size of each input")
    parser.add_argument("--tshark-seconds", type=float, help="tshark's time from an earlier run, instead of running it")
    parser.add_argument("--tenfold", action="store_true", help="also open a capture of ten times as many frames")
    options = parser.parse_args()

    yardstick = options.tshark_seconds or tshark(traffic.inputs(options.frames).capture).seconds
    results = Results()
    print(f"\n{options.frames:,} frames")
    results.note("tshark", yardstick, "s")
    with serve() as site, sync_playwright() as playwright, launch_chromium(playwright) as browser:
        capture = measure_files(browser, site, options.frames, yardstick, results)
        with fresh_page(browser, site) as bench:
            pastes = paste_times(bench)
            results.check("a paste of ten frames, the median of seven", median(pastes) * 1000, "ms", most=50)
            results.note("the first of them, in a new page", pastes[0] * 1000, "ms")
        with fresh_page(browser, site) as bench:
            results.check("a table of 10,000 points imported", import_time(bench), "s", most=1)
        measure_listening(playwright, site, results)
        if options.tenfold:
            measure_tenfold(browser, site, options.frames, capture, results)
    return 0 if results.all_met else 1


if __name__ == "__main__":
    sys.exit(main())
