"""Serves the built site and starts Chromium, for the tests and the benchmarks."""

import os
import shutil
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Playwright

from static_server import make_server

ROOT = Path(__file__).resolve().parents[2]
DIST = Path(os.environ.get("MODLOUPE_DIST", ROOT / "dist"))


@contextmanager
def serve(folder: Path = DIST) -> Iterator[str]:
    """Serves a folder on a free port of this machine, and yields its address."""
    if not folder.is_dir():
        raise FileNotFoundError(f"{folder} is missing: run scripts/build --debug")
    with make_server(folder) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def launch_chromium(playwright: Playwright, executable: str | None = None, switches: Sequence[str] = ()) -> Browser:
    """Starts the system's Chromium, or a wrapper around it."""
    return playwright.chromium.launch(executable_path=executable or shutil.which("chromium"), args=switches)
