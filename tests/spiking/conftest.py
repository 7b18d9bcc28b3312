import pytest

from lava_hrn.spiking.stepper import Stepper
from lava_hrn.spiking.wiring import Terminal, Wiring


@pytest.fixture
def drive():
    """Run one stage on ``(steps, size)`` inputs; return its outputs and the stepper."""

    def run(stage, precision="fixed", overflow="count", **feeds):
        wiring = Wiring()
        wiring.add("stage", stage)
        for port in feeds:
            wiring.feed(port, Terminal("stage", port))
        for port in stage.outputs:
            wiring.probe(port, Terminal("stage", port))
        stepper = Stepper(wiring, precision, overflow)
        return stepper.run(len(next(iter(feeds.values()))), feeds), stepper

    return run
