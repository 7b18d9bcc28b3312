from contextlib import closing

import numpy as np
import pytest

from lava_hrn.builders.graph import LavaGraph, simulation_config
from lava_hrn.builders.inline import InlineGraph
from lava_hrn.loihi.packing import pack
from lava_hrn.loihi.trials import trials
from lava_hrn.resonator import Factor, Network, Rule
from lava_hrn.spiking import PhasorDesign, SpikingResonator
from lava_hrn.spiking.stock.assembly import CircuitStage
from lava_hrn.vsa import Codebook, random_phasors


@pytest.mark.lava
def test_stock_models_in_one_process_spike_as_on_lavas_runtime():
    [trial] = (trial for trial in trials() if trial.name == "cleanup")
    wiring, records = CircuitStage(pack(trial.circuit), trial.feed.shape[1]).wiring(), []
    for kind in (LavaGraph, InlineGraph):
        with closing(kind(wiring, simulation_config(stock=True))) as graph:
            records.append(graph.run(len(trial.feed), {"s_in": trial.feed})["s_out"])
    assert records[0].sum() > 24
    np.testing.assert_array_equal(*records)


@pytest.mark.network
@pytest.mark.lava
def test_two_layer_cleanups_of_stock_processes_find_the_answer_in_closed_loop():
    a, b = random_phasors((2, 6, 96))
    factors = [Factor("a", Codebook(a), Rule(4)), Factor("b", Codebook(b), Rule(4))]
    design = PhasorDesign(Network(96, factors), stock=True)
    graph = InlineGraph(design.wiring, simulation_config(stock=True))
    on_stock, own = (
        SpikingResonator(design, 4, runtime=runtime).solve([a[4] * b[2]], record=True)
        for runtime in (graph, None)
    )
    assert (on_stock.indices["a"], on_stock.indices["b"]) == (4, 2)
    assert on_stock.confidence == own.confidence > 0.95
    np.testing.assert_array_equal(on_stock.spikes["a gate"], own.spikes["a gate"])
