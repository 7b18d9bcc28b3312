"""Settings for the tests and for the examples in docstrings."""

import gc
import itertools
import os

import matplotlib
import numpy as np
import pytest
from hypothesis import Phase, settings
from threadpoolctl import threadpool_limits

from lava_hrn._lava import import_lava, lava_is_installed
from lava_hrn.benchmarks.blind import BlindSolver
from lava_hrn.resonator import RateResonator
from lava_hrn.spiking import SpikingResonator
from lava_hrn.spiking.sequencer.resonator import FreeResonator

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

collect_ignore = ["lava_hrn/benchmarks/paper/cnns.py"]  # needs PyTorch, and has no examples
if lava_is_installed():
    import_lava()
elif os.environ.get("CI"):
    raise pytest.UsageError("Lava is not installed, so CI would skip its tests")
else:
    collect_ignore += [
        "lava_hrn/processes",
        "lava_hrn/builders",
        "lava_hrn/loihi/graph.py",
        "tests/processes",
        "tests/builders",
    ]


def pytest_addoption(parser):
    parser.addoption(
        "--blind",
        action="store_true",
        help="Run the tests marked `network` with a blind solver. Each must fail.",
    )


def pytest_configure(config):
    # A Lava graph is no faster on several cores, and two that share them slow each other
    # severalfold. So each worker, with all that it starts, keeps to a core of its own.
    if (worker := os.environ.get("PYTEST_XDIST_WORKER")) and hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores[int(worker.removeprefix("gw")) % len(cores)]})
        threadpool_limits(1)
    if config.getoption("blind"):
        settings.register_profile("blind", settings.get_profile("seeded"), phases=[Phase.generate])
        settings.load_profile("blind")


def pytest_collection_modifyitems(config, items):
    # Otherwise the collector walks all that has been imported, again and again, and in each fork.
    gc.freeze()
    gc.set_threshold(50_000)
    # Lava forks once for each Process, which is quickest before large images have grown a worker.
    items.sort(key=lambda item: not item.get_closest_marker("lava"))
    if config.getoption("blind"):
        items[:] = [item for item in items if item.get_closest_marker("network")]
        for item in items:
            item.add_marker(pytest.mark.xfail(strict=True, reason="the network is blind"))
            item.fixturenames.insert(0, "blind")


@pytest.fixture
def blind(monkeypatch):
    """Every backend ignores its input, and answers as a `BlindSolver` does."""
    seeds = itertools.count()

    def solve(self, vectors, *arguments):
        solver = BlindSolver(self.network, next(seeds))
        return solver._solve(np.repeat(vectors, self.heads, axis=0), *arguments)

    for backend in (RateResonator, SpikingResonator, FreeResonator):
        monkeypatch.setattr(backend, "_solve", solve)
        monkeypatch.setattr(backend, "_resume", BlindSolver._resume)
        monkeypatch.setattr(backend, "_continue", BlindSolver._continue)
        monkeypatch.setattr(backend, "_judge", BlindSolver._judge)


def pytest_runtest_setup(item):
    if item.get_closest_marker("lava") and not lava_is_installed():
        pytest.skip("Lava is not installed")
