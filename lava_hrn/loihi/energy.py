"""An estimate of Loihi 1's energy and time, from the events counted in a simulation."""

from dataclasses import dataclass

import numpy as np

from lava_hrn._checks import check_int
from lava_hrn.errors import ValidationError
from lava_hrn.loihi.chips import CHIPS
from lava_hrn.loihi.mapping import map_to_native
from lava_hrn.loihi.partition import core_matrix, place
from lava_hrn.resonator.solver import initial_weights
from lava_hrn.spiking.phasor.design import PhasorDesign
from lava_hrn.spiking.stepper import Stepper

_DAVIES = "Davies et al. 2018, Table 2 (pre-silicon; quoted second-hand, unconfirmed)"

#: Each constant in joules or seconds, with its source. None were found for Loihi 2.
CONSTANTS = {
    "synaptic operation, least energy": (23.6e-12, _DAVIES),
    "synaptic operation, most energy": (35.5e-12, "SANA-FE, arch/loihi.yaml"),
    "idle neuron update, energy": (52e-12, _DAVIES),
    "active neuron update, energy": (81e-12, _DAVIES),
    "synaptic operation, time": (3.5e-9, _DAVIES),
    "neuron update, time": (5.3e-9, _DAVIES),
    "barrier, least time": (113e-9, _DAVIES),
    "barrier, most time": (465e-9, _DAVIES),
}


@dataclass(frozen=True)
class EnergyEstimate:
    """Per iteration. The counts are from a simulation; the rest is an estimate from `CONSTANTS`.

    Attributes:
        joules: Low and high. Low takes the cheaper synapse and counts a neuron as active only
            when it spikes; high takes the dearer one and counts all as active. Static power,
            routing and the host are left out.
        seconds: Low and high: the busiest core's work, and a barrier in each time step.
    """

    spikes: float
    synaptic_operations: float
    neuron_updates: int
    cores: int
    joules: tuple[float, float]
    seconds: tuple[float, float]


def estimate_energy(
    design: PhasorDesign, vector: np.ndarray, iterations: int = 20, seed: int = 0
) -> EnergyEstimate:
    """Simulate a spike-timing resonator on one input in fixed point, and price its events."""
    if not isinstance(design, PhasorDesign):
        raise ValidationError("design", "must be a PhasorDesign: only Loihi 1 has published costs")
    if np.shape(vector) != design.network.shape:
        raise ValidationError("vector", f"must have the shape {design.network.shape}")
    stepper = Stepper(design.wiring, count_spikes=True)
    weights = initial_weights(design.network, design.start, np.random.default_rng(seed), {})
    stepper.run(*design.load(design.network.to_core(np.asarray(vector)[None])[0], weights))
    for counts in stepper.spike_counts.values():
        counts[:] = 0
    stepper.run(check_int("iterations", iterations) * design.steps, {})
    rates = {terminal: counts / iterations for terminal, counts in stepper.spike_counts.items()}

    least, most, idle, active, operation_time, update_time, *barriers = (
        value for value, _ in CONSTANTS.values()
    )
    placements = place(map_to_native(design.wiring), CHIPS["loihi1"])
    operations, updates, busiest = 0.0, 0, 0.0
    for population, placement in placements.items():
        received = sum(
            p.copies * ((p.pattern != 0) @ rates[p.terminal])
            for p in population.inputs
            if p.terminal
        )
        each = population.compartments_each * design.steps
        work = received * operation_time + each * update_time
        busiest = max(busiest, (core_matrix(population.size, placement.cores) @ work).max())
        operations, updates = operations + float(np.sum(received)), updates + each * population.size
    on_chip = {population.stage for population in placements}
    spikes = float(sum(rate.sum() for terminal, rate in rates.items() if terminal.stage in on_chip))
    return EnergyEstimate(
        spikes,
        operations,
        updates,
        sum(placement.cores for placement in placements.values()),
        (
            operations * least + updates * idle + spikes * (active - idle),
            operations * most + updates * active,
        ),
        (busiest + design.steps * barriers[0], busiest + design.steps * barriers[1]),
    )
