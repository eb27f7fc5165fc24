"""Fixtures for the tests that drive the built site (dist/) in Chromium."""

import os
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from analyze_tab import AnalyzeTab
from serial_rig import rig  # noqa: F401
from site_driver import ROOT, launch_chromium, serve

TIMEOUT_MS = 30_000
CACHE = Path(
    os.environ.get("MODLOUPE_CACHE") or Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "modloupe")
)
AXE = CACHE / "node/node_modules/axe-core/axe.min.js"
SCREENS = {"wide": {"width": 1440, "height": 900}, "phone": {"width": 390, "height": 844}}

expect.set_options(timeout=TIMEOUT_MS)


@pytest.fixture(scope="session")
def site():
    """The site's address, ending in a slash."""
    with serve() as address:
        yield address


@pytest.fixture(scope="session")
def playwright():
    with sync_playwright() as running:
        yield running


@pytest.fixture(scope="session")
def browser(playwright):
    running = launch_chromium(playwright)
    yield running
    running.close()


@pytest.fixture
def faults():
    """Uncaught errors, breaches of the content security policy, and requests to other hosts.

    Any that are left when the test ends fail it. A test that expects one clears the list.
    """
    seen = []
    yield seen
    assert seen == []


@pytest.fixture
def new_context(faults):
    """Makes a watched context, with empty storage, in a browser: `new_context(browser, site)`."""
    contexts = []

    def make(browser, site, **options):
        def on_request(request):
            if not request.url.removeprefix("blob:").startswith(site.rstrip("/")):
                faults.append(f"request to {request.url}")

        def on_console(message):
            if "Content Security Policy" in message.text:
                faults.append(message.text)

        defaults = {"viewport": SCREENS["wide"], "service_workers": "block", "timezone_id": "UTC"}
        context = browser.new_context(**defaults | options)
        context.set_default_timeout(TIMEOUT_MS)
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        context.on("weberror", lambda error: faults.append(f"uncaught: {error.error}"))
        context.on("request", on_request)
        context.on("console", on_console)
        contexts.append(context)
        return context

    yield make
    for context in contexts:
        context.close()


@pytest.fixture
def context(new_context, browser, site):
    return new_context(browser, site)


@pytest.fixture
def page(context, site):
    """The app, started, on the Analyze tab."""
    opened = context.new_page()
    opened.goto(site)
    expect(opened.get_by_role("tab", name="Analyze")).to_be_visible()
    return opened


@pytest.fixture
def tab(page):
    return AnalyzeTab(page)


def each_look(page):
    """Puts the page into light and dark at each size, and yields the look's name."""
    for screen, size in SCREENS.items():
        page.set_viewport_size(size)
        for scheme in ("light", "dark"):
            page.emulate_media(color_scheme=scheme)
            page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
            yield f"{screen}-{scheme}"
    page.set_viewport_size(SCREENS["wide"])
    page.emulate_media(color_scheme="light")


@pytest.fixture
def screenshot():
    """`screenshot(page, name)` saves every look into target/screenshots/, if MODLOUPE_SCREENSHOTS is set."""

    def take(page, name):
        if os.environ.get("MODLOUPE_SCREENSHOTS"):
            for look in each_look(page):
                page.screenshot(path=ROOT / "target/screenshots" / f"{name}-{look}.png")

    return take


@pytest.fixture
def audit(screenshot):
    """`audit(page, name)` takes the screenshots, then checks every look with axe-core and for sideways scrolling."""

    def check(page, name):
        screenshot(page, name)
        page.evaluate(AXE.read_text())
        for look in each_look(page):
            violations = page.evaluate("axe.run({resultTypes: ['violations']})")["violations"]
            grave = [found for found in violations if found["impact"] in ("serious", "critical")]
            places = [(found["id"], node["html"], node["failureSummary"]) for found in grave for node in found["nodes"]]
            assert places == [], look
            overflow = (
                "[document.body, ...document.querySelectorAll('.tab-panel')].some(e => e.scrollWidth > innerWidth)"
            )
            assert not page.evaluate(overflow), f"{look} scrolls sideways"

    return check
