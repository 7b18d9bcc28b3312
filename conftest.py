"""Settings for the tests and for the examples in docstrings."""

import os

import matplotlib
import pytest
from hypothesis import settings

from lava_hrn._lava import import_lava, lava_is_installed

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

if lava_is_installed():
    import_lava()
elif os.environ.get("CI"):
    raise pytest.UsageError("Lava is not installed, so CI would skip its tests")
else:
    collect_ignore = [
        "lava_hrn/processes",
        "lava_hrn/builders",
        "tests/processes",
        "tests/builders",
    ]


def pytest_runtest_setup(item):
    if item.get_closest_marker("lava") and not lava_is_installed():
        pytest.skip("Lava is not installed")
