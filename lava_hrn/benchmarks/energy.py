"""Estimated cost on Loihi 1 over network size, beside measured time on this CPU."""

import dataclasses
from functools import partial, reduce
from typing import Any

import numpy as np

from lava_hrn.benchmarks.report import Cell, Report
from lava_hrn.benchmarks.speed import race
from lava_hrn.benchmarks.spiking import phasor_task
from lava_hrn.benchmarks.trials import Bench, Task
from lava_hrn.loihi.energy import CONSTANTS, estimate_energy
from lava_hrn.resonator.models import encode_images, make_network
from lava_hrn.resonator.settings import Settings
from lava_hrn.spiking.phasor.design import PhasorDesign
from lava_hrn.vsa.algebra import to_phasors

_CPU_ITERATIONS = 50


def energy(bench: Bench) -> Report:
    """The 28 × 28 × 3 network with fewer and more dimensions."""
    base = Settings.preset("paper", backend="phasor")
    sizes = [base.replace(band=0.3), base.replace(band=0.5), base.replace(band=0.75), base]
    jobs = [partial(cost, phasor_task(bench), settings, bench.seed) for settings in sizes]
    rows: list[dict[str, Cell]] = [
        {
            "N": result["N"],
            "cores": result["cores"],
            "spikes": round(result["spikes"]),
            "synaptic operations": round(result["synaptic_operations"]),
            "neuron updates": result["neuron_updates"],
            "µJ, estimate": "–".join(f"{1e6 * value:.0f}" for value in result["joules"]),
            "µs, estimate": "–".join(f"{1e6 * value:.0f}" for value in result["seconds"]),
            "µs, CPU, dense": 1e6 * result["dense"],
            "µs, CPU, factored": 1e6 * result["factored"],
        }
        for result in bench.runner.run(jobs, alone=True)
    ]
    notes = [
        "Per iteration. Counts are from 20 simulated iterations on one scene. The estimates are "
        "for Loihi 1 and were not measured; the CPU times were.",
        "The paper measured a 171-fold gain in energy × delay, against dense cleanup on a CPU.",
        *(f"{name}: {value:.3g}, from {source}" for name, (value, source) in CONSTANTS.items()),
    ]
    return Report("Estimated cost on Loihi 1", rows, notes)


def cost(task: Task, settings: Settings, seed: int) -> dict[str, Any]:
    """The estimate for one network, and an iteration's time in complex arithmetic."""
    network = make_network(task.templates, settings=settings)
    [vector] = encode_images(network, task.scene(seed, 0).image[None])
    books = [factor.codebook.dense(network.shape) for factor in network.factors.values()]
    chains = {
        "dense": [[x.T @ x.conj()] for x in books],
        "factored": [[x.conj(), x.T] for x in books],
    }
    scene = to_phasors(vector.ravel())

    def iterate(cleanups: list[list[np.ndarray]]) -> None:
        estimates = [scene] * len(cleanups)
        for _ in range(_CPU_ITERATIONS):
            for k, chain in enumerate(cleanups):
                unbound = scene * (estimates[k - 1] * estimates[k - 2]).conj()
                estimates[k] = to_phasors(reduce(lambda x, matrix: matrix @ x, chain, unbound))

    times = np.median(race([partial(iterate, chain) for chain in chains.values()]), axis=1)
    estimate = dataclasses.asdict(estimate_energy(PhasorDesign(network), vector, seed=seed))
    return {
        "N": network.dimensions,
        **estimate,
        **dict(zip(chains, times / _CPU_ITERATIONS, strict=True)),
    }
