"""Recorded spikes, replayed through the same synapses in SANA-FE's model of Loihi 1.

SANA-FE cannot run these circuits, as its delays stop at 5 and it has no timed resets. So each
neuron is one of its inputs, which fires as recorded, and is priced as an active LIF. It counts
the synaptic operations, the messages and their hops by itself, and schedules them for the time.
"""

import contextlib
import os
import re
import tempfile
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from lava_hrn._optional import require
from lava_hrn.loihi.mapping import Population
from lava_hrn.loihi.partition import Placement
from lava_hrn.spiking.wiring import Terminal


def replay(
    placements: dict[Population, Placement], rasters: dict[Terminal, np.ndarray]
) -> tuple[float, float]:
    """The joules and the seconds of all the steps in `rasters`, on at most one chip."""
    sanafe = require("sanafe", "sanafe")
    architecture, network, groups = _architecture(sanafe), sanafe.Network(), dict[Any, Any]()
    cores = iter(architecture.cores())
    for index, (population, placement) in enumerate(placements.items()):
        assert population.terminal
        size, each, spikes = (
            population.size,
            population.compartments_each,
            rasters[population.terminal],
        )
        group = groups[population.terminal] = network.create_neuron_group(str(index), size * each)
        homes = np.arange(size) * placement.cores // size
        for home in range(placement.cores):
            core, own = next(cores), np.flatnonzero(homes == home)
            # A neuron's further compartments follow all the somas, and never spike.
            for unit, number in enumerate((own + size * np.arange(each)[:, None]).ravel().tolist()):
                train = spikes[:, number].tolist() if number < size else [False]
                group[number].set_attributes(
                    f"loihi_inputs[{unit}]", model_attributes={"spikes": train}
                )
                group[number].map_to_core(core)
    for population in placements:
        for projection in (p for p in population.inputs if p.terminal in groups):
            targets, sources = projection.pattern.nonzero()
            pairs = [*zip(sources.tolist(), targets.tolist(), strict=True)] * projection.copies
            weights = {"weight": [0.0] * len(pairs)}
            groups[projection.terminal].connect_neurons_sparse(
                groups[population.terminal], weights, pairs
            )
    with _silenced():
        chip = sanafe.SpikingChip(architecture)
        chip.load(network)
        totals = chip.sim(len(spikes))
    return totals["energy"]["total"], totals["sim_time"]


def _architecture(sanafe: Any) -> Any:
    """Its own description of the chip, in which inputs are free, with those priced as LIFs."""
    text = (resources.files("sanafe.examples") / "loihi.yaml").read_text()
    before, after = text.split("name: loihi_inputs")
    lif = before[before.index("name: loihi_lif") :]
    for quantity in ("energy", "latency"):
        access, update, spike = (
            float(re.findall(rf"{quantity}_{event}: *(\S+)", lif)[0])
            for event in ("access_neuron", "update_neuron", "spike_out")
        )
        for event, cost in (("access_neuron", access + update), ("spike_out", spike)):
            after = re.sub(rf"({quantity}_{event}:) *\S+", rf"\1 {cost}", after, count=1)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "loihi.yaml")).write_text(f"{before}name: loihi_inputs{after}")
        return sanafe.load_arch(str(path))


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """It prints its progress, which would spoil ``--json``."""
    with Path(os.devnull).open("w") as nowhere, contextlib.redirect_stdout(nowhere):
        yield
