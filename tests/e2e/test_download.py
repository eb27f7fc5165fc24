"""How much there is to download."""

import gzip
import os

import pytest

from site_driver import DIST


def test_the_site_keeps_to_its_budget():
    sizes = {path.name: len(gzip.compress(path.read_bytes())) for path in DIST.iterdir()}
    if sizes["app_bg.wasm"] > 1_000_000 and not os.environ.get("CI"):
        pytest.skip("this is a debug build of the site")
    assert sum(sizes.values()) <= 1_500_000, sizes
