"""Estimated cost on Loihi 1 over network size, beside measured time on this CPU."""

import dataclasses
import importlib.util
from functools import partial, reduce
from typing import Any

import numpy as np

from lava_hrn.benchmarks.report import Cell, Panel, Report
from lava_hrn.benchmarks.speed.batches import race
from lava_hrn.benchmarks.spikes.accuracy import phasor_task
from lava_hrn.benchmarks.spikes.replay import replay
from lava_hrn.benchmarks.trials import Bench, Task
from lava_hrn.loihi.energy import CONSTANTS, estimate_energy, record_spikes
from lava_hrn.resonator.models import encode_images, make_network
from lava_hrn.resonator.settings import Settings
from lava_hrn.spiking.phasor.design import PhasorDesign
from lava_hrn.vsa.algebra import to_phasors

_ITERATIONS, _CPU_ITERATIONS = 4, 50
_CLEANUPS = ("dense", "factored")
#: Assumed, for one busy core with its share of a server processor and its memory.
_CPU_WATTS = 10


def energy(bench: Bench) -> Report:
    """The 28 × 28 × 3 network with fewer and more dimensions."""
    base = Settings.preset("paper", backend="phasor")
    sizes = [base.replace(band=0.3), base.replace(band=0.5), base.replace(band=0.75), base]
    jobs = [partial(cost, phasor_task(bench), settings, bench.seed) for settings in sizes]
    results = bench.runner.run(jobs, alone=True)
    notes = [
        f"Per iteration. Counts are from {_ITERATIONS} simulated iterations on one scene. The "
        "figures for Loihi 1 are estimates, and were not measured; the CPU times were.",
        f"The CPU's energy is its time at an assumed {_CPU_WATTS} W. A gain is its energy × time "
        "over the estimate's.",
        "The paper measured a 171-fold gain in energy × delay, against dense cleanup on a CPU.",
        *(f"{name}: {value:.3g}, from {source}" for name, (value, source) in CONSTANTS.items()),
    ]
    if "replay" not in results[0]:
        notes.insert(0, "Install sanafe to have the same spikes priced by SANA-FE.")
    title = "An estimate for Loihi 1, not measured"
    return Report(title, [*map(_row, results)], notes, panels=_panels(results))


def _row(result: dict[str, Any]) -> dict[str, Cell]:
    (early, joules), seconds = result["joules"], result["seconds"][1]
    row: dict[str, Cell] = {"N": result["N"], "cores": result["cores"]}
    for name in ("spikes", "messages", "synaptic_operations", "neuron_updates"):
        row[name.replace("_", " ")] = round(result[name])
    row |= {"µJ, estimate": 1e6 * joules, "routing": f"{result['routing_joules'] / joules:.0%}"}
    row |= {"µJ, pre-silicon": 1e6 * early, "µs, estimate": 1e6 * seconds}
    if "replay" in result:
        row |= {
            f"µ{unit}, SANA-FE": 1e6 * v for unit, v in zip("Js", result["replay"], strict=True)
        }
    for kind in _CLEANUPS:
        row[f"µs, CPU, {kind}"] = 1e6 * result[kind]
        row[f"gain, {kind}"] = float(f"{_CPU_WATTS * result[kind] ** 2 / (joules * seconds):.2g}")
    return row


def _panels(results: list[dict[str, Any]]) -> list[Panel]:
    """The paper's three comparisons."""
    costs = {"Loihi 1, estimate": [(r["joules"][1], r["seconds"][1]) for r in results]}
    for kind in _CLEANUPS:
        label = f"CPU, {kind} cleanup"
        costs[label] = [(_CPU_WATTS * r[kind], r[kind]) for r in results]
    quantities = {
        f"energy (the CPU at {_CPU_WATTS} W)": ("joules an iteration", (1, 0)),
        "time": ("seconds an iteration", (0, 1)),
        "energy × time": ("joule-seconds", (1, 1)),
    }
    return [
        Panel(
            title,
            "N",
            unit,
            {
                label: [(r["N"], j**a * s**b) for r, (j, s) in zip(results, pairs, strict=True)]
                for label, pairs in costs.items()
            },
        )
        for title, (unit, (a, b)) in quantities.items()
    ]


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
    design = PhasorDesign(network)
    result = dataclasses.asdict(estimate_energy(design, vector, _ITERATIONS, seed))
    if importlib.util.find_spec("sanafe"):
        totals = replay(*record_spikes(design, vector, _ITERATIONS, seed))
        result["replay"] = [total / _ITERATIONS for total in totals]
    return result | {
        "N": network.dimensions,
        **dict(zip(chains, times / _CPU_ITERATIONS, strict=True)),
    }
