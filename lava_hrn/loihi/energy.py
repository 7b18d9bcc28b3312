"""An estimate of Loihi 1's energy and time, from the events counted in a simulation."""

from dataclasses import dataclass, replace

import numpy as np

from lava_hrn._checks import check_int
from lava_hrn.errors import ValidationError
from lava_hrn.loihi.chips import CHIPS
from lava_hrn.loihi.mapping import Population, map_to_native
from lava_hrn.loihi.partition import Placement, core_matrix, place
from lava_hrn.resonator.solver import initial_weights
from lava_hrn.spiking.phasor.design import PhasorDesign
from lava_hrn.spiking.stepper import Stepper
from lava_hrn.spiking.wiring import Terminal

_DAVIES = "Davies et al. 2018, Table 2 (pre-silicon; quoted second-hand, unconfirmed)"
_SANA_FE = "SANA-FE 2.2.9, loihi.yaml"

#: Each constant in joules or seconds, with its source. None were found for Loihi 2.
CONSTANTS = {
    "synaptic operation, least energy": (23.6e-12, _DAVIES),
    "synaptic operation, most energy": (35.5e-12, _SANA_FE),
    "idle neuron update, energy": (52e-12, _DAVIES),
    "active neuron update, energy": (81e-12, _DAVIES),
    "synaptic operation, time": (3.5e-9, _DAVIES),
    "neuron update, time": (5.3e-9, _DAVIES),
    "barrier, least time": (113e-9, _DAVIES),
    "barrier, most time": (1.8e-6, _SANA_FE),
    "neuron update, fitted energy": (72.8e-12, _SANA_FE),
    "spike, fitted energy": (69.3e-12, _SANA_FE),
    "message to a core, energy": (111e-12, _SANA_FE),
    "hop of a message, energy": (3.6e-12, f"{_SANA_FE}, the mean of the two directions"),
    "synaptic operation, fitted time": (3.8e-9, _SANA_FE),
    "neuron update, fitted time": (9.7e-9, _SANA_FE),
    "message received, time": (16e-9, _SANA_FE),
}
#: The mean distance between two of a chip's 8 × 4 tiles.
_HOPS = 3.9


@dataclass(frozen=True)
class EnergyEstimate:
    """Per iteration. The counts are from a simulation; the rest is an estimate from `CONSTANTS`.

    Attributes:
        joules: Two estimates, neither of them a bound. The first has Intel's figures from before
            the chip was made, and counts a neuron as active only when it spikes. The second has
            those of SANA-FE, which were fitted to the chip, and is the one to go by. Both include
            routing. Static power and the host are left out.
        seconds: Likewise: the busiest core's work, and a barrier in each time step.
        messages: A spike is sent once to each core that has a synapse for it.
        routing_joules: What those cost.
    """

    spikes: float
    synaptic_operations: float
    neuron_updates: int
    cores: int
    joules: tuple[float, float]
    seconds: tuple[float, float]
    messages: float = 0.0
    routing_joules: float = 0.0


def estimate_energy(
    design: PhasorDesign, vector: np.ndarray, iterations: int = 20, seed: int = 0
) -> EnergyEstimate:
    """Simulate a spike-timing resonator on one input in fixed point, and price its events."""
    placements, rasters = record_spikes(design, vector, iterations, seed)
    rates = {terminal: raster.sum(axis=0) / iterations for terminal, raster in rasters.items()}
    # For each core: the synaptic operations, the neuron updates and the messages that it receives.
    work = np.hstack([_work(p, at, rates, design.steps) for p, at in placements.items()])
    (operations, updates, messages), spikes = work.sum(axis=1), float(sum(map(sum, rates.values())))

    def costs(*names: str) -> np.ndarray:
        return np.array([CONSTANTS[name][0] for name in names])

    routing = messages * costs("message to a core, energy", "hop of a message, energy") @ [1, _HOPS]
    early = costs(
        "synaptic operation, least energy",
        "idle neuron update, energy",
        "active neuron update, energy",
    )
    fitted = costs(
        "synaptic operation, most energy", "neuron update, fitted energy", "spike, fitted energy"
    )
    early_times = costs("synaptic operation, time", "neuron update, time")
    fitted_times = costs(
        "synaptic operation, fitted time", "neuron update, fitted time", "message received, time"
    )
    barriers = design.steps * costs("barrier, least time", "barrier, most time")
    return EnergyEstimate(
        spikes,
        float(operations),
        round(updates),
        work.shape[1],
        (
            float(early @ [operations, updates - spikes, spikes] + routing),
            float(fitted @ [operations, updates, spikes] + routing),
        ),
        (
            float((early_times @ work[:2]).max() + barriers[0]),
            float((fitted_times @ work).max() + barriers[1]),
        ),
        float(messages),
        float(routing),
    )


def record_spikes(
    design: PhasorDesign, vector: np.ndarray, iterations: int, seed: int
) -> tuple[dict[Population, Placement], dict[Terminal, np.ndarray]]:
    """The populations on Loihi 1, and by their terminals their ``(steps, neurons)`` spikes."""
    if not isinstance(design, PhasorDesign):
        raise ValidationError("design", "must be a PhasorDesign: only Loihi 1 has published costs")
    if np.shape(vector) != design.network.shape:
        raise ValidationError("vector", f"must have the shape {design.network.shape}")
    placements = place(map_to_native(design.wiring), CHIPS["loihi1"])
    terminals = [population.terminal for population in placements if population.terminal]
    wiring = replace(design.wiring, wires=[*design.wiring.wires], probes={**design.wiring.probes})
    for terminal in terminals:
        wiring.probe(str(terminal), terminal)
    stepper = Stepper(wiring)
    weights = initial_weights(design.network, design.start, np.random.default_rng(seed), {})
    stepper.run(*design.load(design.network.to_core(np.asarray(vector)[None])[0], weights))
    records = stepper.run(check_int("iterations", iterations) * design.steps, {})
    return placements, {terminal: records[str(terminal)] for terminal in terminals}


def _work(
    population: Population, placement: Placement, rates: dict[Terminal, np.ndarray], steps: int
) -> np.ndarray:
    """``(3, cores)``: in an iteration, the synaptic operations, the updates and the messages."""
    cores = core_matrix(population.size, placement.cores)
    work = np.zeros((3, placement.cores))
    work[1] = cores @ np.full(population.size, population.compartments_each * steps)
    for projection in population.inputs:
        if projection.terminal in rates:
            synapses, rate = cores @ (projection.pattern != 0), rates[projection.terminal]
            work[0] += projection.copies * (synapses @ rate)
            work[2] += (synapses != 0) @ rate
    return work
