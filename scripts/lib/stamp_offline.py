"""Writes a built site's list of files into its service worker: stamp_offline.py FOLDER."""

import base64
import hashlib
import json
import re
import sys
from pathlib import Path

WORKER = "offline.js"


def digest(contents: bytes) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(contents).digest()).decode()


def stamp(site: Path) -> None:
    paths = sorted(path for path in site.rglob("*") if path.is_file() and path.name != WORKER)
    files = {path.relative_to(site).as_posix(): digest(path.read_bytes()) for path in paths}
    version = digest(json.dumps(files).encode())
    # Hosts redirect index.html to the folder, and some add to it, so it goes by that name, unchecked.
    del files["index.html"]
    files["./"] = ""

    source = (site / WORKER).read_text(encoding="utf-8")
    for name, value in (("FILES", files), ("VERSION", version)):
        source, found = re.subn(rf"(?m)^const {name} = .*;$", f"const {name} = {json.dumps(value)};", source)
        if found != 1:
            sys.exit(f"error: {WORKER} has no line that sets {name}")
    (site / WORKER).write_text(source, encoding="utf-8")


if __name__ == "__main__":
    stamp(Path(sys.argv[1]))
