"""Each Process on the Lava runtime, between Lava's own source and sink."""

from contextlib import closing

import numpy as np
import pytest
from lava.magma.compiler.compiler_graphs import ProcGroupDiGraphs
from lava.magma.core.run_configs import Loihi1SimCfg, Loihi2SimCfg
from lava.proc.dense.process import Dense
from lava.proc.io.sink import RingBuffer as Sink
from lava.proc.io.source import RingBuffer as Source
from lava.proc.lif.process import LIF
from lava.proc.monitor.process import Monitor
from lava.proc.sparse.process import DelaySparse
from scipy import sparse

from lava_hrn import processes as hrn
from lava_hrn.builders.graph import simulation_config
from lava_hrn.builders.inline import InlineGraph
from lava_hrn.builders.supervision import Supervisor
from lava_hrn.errors import ValidationError
from lava_hrn.spiking import Layers, Operand, to_payloads, to_spikes
from lava_hrn.spiking.stepper import Stepper
from lava_hrn.spiking.wiring import Terminal, Wiring
from lava_hrn.vsa import Codebook, random_phasors

pytestmark = pytest.mark.lava

STOCK = Loihi2SimCfg(select_tag="fixed_pt", select_sub_proc_model=True)
WITH_LOIHI_2_MODELS = {
    "LIF",
    "LIFReset",
    "Sparse",
    "DelaySparse",
    "GradedVec",
    "ProdNeuron",
    "InvSqrt",
}


def on_lava(process, feeds, config, port="s_out"):
    steps, parts = len(next(iter(feeds.values()))), [process]
    for name, feed in feeds.items():
        parts.append(Source(data=feed.T.astype(int)))
        parts[-1].s_out.connect(getattr(process, name))
    sink = Sink(shape=getattr(process, port).shape, buffer=steps)
    getattr(process, port).connect(sink.a_in)
    with closing(Supervisor([*parts, sink], config)) as supervisor:
        supervisor.run(steps)
        return supervisor.call(sink.data.get).T


def wired(process, feeds, port="s_out"):
    wiring = Wiring()
    wiring.add("stage", process.stage)
    wiring.probe("out", Terminal("stage", port))
    for name in feeds:
        wiring.feed(name, Terminal("stage", name))
    return wiring


def output(runtime, feeds):
    with closing(runtime):
        return runtime.run(len(next(iter(feeds.values()))), feeds)["out"]


def direct(process, feeds, precision="fixed", port="s_out"):
    return output(Stepper(wired(process, feeds, port), precision), feeds)


def cycles(phases, count):
    return np.arange(16 * count)[:, None] % 16 == phases


def at(times, rows, steps=30):
    feed = np.zeros((steps, np.shape(rows)[-1]), int)
    feed[times] = rows
    return feed


def case(name):
    """A Process and some input for it."""
    rng = np.random.default_rng(4)
    spikes, words = rng.random((96, 12)) < 0.08, random_phasors((5, 6), rng)
    a, b, c = (to_payloads(word) for word in words[:3])
    return {
        "generator": lambda: (
            hrn.SpikeGenerator(random_phasors(12)),
            {"s_in": spikes & (rng.random((96, 1)) < 0.2)},
        ),
        "binding": lambda: (
            hrn.BindingNeuron(12, (1, -1, -1)),
            {f"s_in_{i}": cycles(rng.integers(16, size=12), 4) for i in range(3)},
        ),
        "cleanup": lambda: (
            hrn.Cleanup(rng.normal(size=(12, 24)).view(complex), prune=0.3, self_weight=1.5),
            {"s_in": spikes, "s_mute_in": at(slice(60, 70), [1], 96)},
        ),
        "two layers": lambda: (
            hrn.TwoLayerCleanup(books := random_phasors((5, 40), rng), 0.5),
            {
                "s_in": np.vstack(
                    [
                        np.tile(to_spikes(mix @ books), (5, 1))
                        for mix in np.array([[1, 0.8j, 0, 0.3, 0], [0, 0, 1, 0, -0.9]])
                    ]
                ),
                "s_mute_in": at(slice(70, 75), [1], 160),
                "s_bar_in": at(slice(110, 160), [0, 0, 1, 0, 0], 160),
            },
        ),
        "gate": lambda: (hrn.Gate(12, hold=1), {"s_in": spikes, "s_start_in": spikes[::-1]}),
        "readout": lambda: (hrn.Readout(random_phasors((3, 12))), {"s_in": spikes}),
        "input": lambda: (
            hrn.GradedInput(words[0]),
            {"s_in": at([5, 20], [b, c]), "s_reset_in": at(12, [1])},
        ),
        "graded binding": lambda: (
            hrn.GradedBinding(
                (2, 3), [Operand((2, 1), True), Operand((2, 3))], (1, 3), triggered=True
            ),
            {
                "s_in": at(slice(0, 30), a),
                "s_in_0": at(slice(0, 30), b[:4]),
                "s_in_1": at(slice(0, 30), c),
                "s_trigger_in": at([3, 9], [1]),
            },
        ),
        "graded cleanup": lambda: (
            hrn.GradedCleanup(Codebook(words), 3),
            {"s_in": at([2, 3], [(a + b) // 2, c]), "s_bias_in": at(2, [0, 0, 0, 9000, 0])},
        ),
        "annealed cleanup": lambda: (
            hrn.GradedCleanup(Codebook(words), annealed=True),
            {
                "s_in": at([2, 3], [(a + b) // 2, (3 * a + 2 * b) // 5]),
                "s_floor_in": at([2, 3], [[60], [230]]),
            },
        ),
        "confidence": lambda: (
            hrn.GradedConfidence(6, 4),
            {
                "s_in": at([2, 3, 4, 5], [a, a, a, a]),
                "s_model_in": at([2, 3, 4], [a, (9 * a + 2 * b) // 9, -a]),
            },
        ),
        "normalize": lambda: (
            hrn.GradedNormalize(6, 0.25),
            {"s_in": at([1, 8], [a // 9, b]), "s_reset_in": at(20, [1])},
        ),
        "layers": lambda: (
            hrn.GradedLayers(
                Layers([rng.normal(size=(7, 12)), rng.normal(size=(4, 7))], 2**15, 2**15)
            ),
            {"s_in": at([2, 3], [a, b])},
        ),
    }[name]()


EXACT = ["generator", "cleanup", "two layers", "gate"]
GRADED = [
    "input",
    "graded binding",
    "graded cleanup",
    "annealed cleanup",
    "confidence",
    "normalize",
    "layers",
]


@pytest.mark.parametrize("name", [*EXACT, "binding", "readout", *GRADED])
@pytest.mark.parametrize(
    ("precision", "config"),
    [
        ("fixed", Loihi1SimCfg(select_tag="fixed_pt")),
        ("float", Loihi2SimCfg(select_tag="floating_pt")),
    ],
    ids=["fixed", "float"],
)
def test_lava_and_the_direct_runtime_are_identical(name, precision, config):
    process, feeds = case(name)
    port = next(iter(process.stage.outputs))
    expected = direct(process, feeds, precision, port)
    assert expected.any()
    np.testing.assert_array_equal(on_lava(process, feeds, config, port), expected)


def on_stock(process, feeds, inline=False):
    """`inline` spares a large graph its workers. test_inline.py shows that the spikes agree."""
    if inline:
        graph = InlineGraph(wired(process, feeds), STOCK)
        process, out = graph.processes["stage"], output(graph, feeds)
    else:
        out = on_lava(process, feeds, STOCK)
    parts = process.procs.members
    assert parts
    assert {type(part).__name__ for part in parts} <= WITH_LOIHI_2_MODELS
    assert all(part.model_class.__module__.startswith("lava.proc.") for part in parts)
    return out


@pytest.mark.parametrize("name", EXACT)
def test_stock_models_are_the_same_spike_for_spike(name):
    process, feeds = case(name)
    out = on_stock(process, feeds, inline=name in ("cleanup", "two layers"))
    np.testing.assert_array_equal(out, direct(process, feeds))


@pytest.mark.parametrize(("signs", "window"), [((1, 1), 3), ((1, -1), None), ((1, -1, -1), 3)])
def test_stock_binding_is_exact_for_all_pairs_in_every_window(signs, window):
    (a, b), count = np.indices((16, 16)).reshape(2, -1), window or 8
    windows = np.array([[a, b, a[::-1]], [b, (a + 5) % 16, b]])[:, : len(signs)]
    feeds = {
        f"s_in_{i}": np.vstack([cycles(w[i], count) for w in windows]) for i in range(len(signs))
    }
    out = on_stock(hrn.BindingNeuron(256, signs, window=window), feeds, inline=signs != (1, 1))
    for spikes, phases in zip(out.reshape(2, -1, 256), windows, strict=True):
        np.testing.assert_array_equal(spikes[32:], cycles(signs @ phases % 16, count - 2))


@pytest.mark.parametrize("name", GRADED)
def test_stock_graded_models_are_later_and_within_their_bound(name):
    """Exact, except where Lava's InvSqrt sets a scale: there within 3% of the largest payload."""
    process, feeds = case(name)
    lag = process.stage.circuit().latency - 1
    stock = on_stock(process, feeds, inline=name.endswith(("cleanup", "confidence")))[lag:]
    own = direct(process, feeds)[:-lag]
    steps = [6, 7, 12, 13, 22] if name == "normalize" else slice(1, None)  # once it has settled
    bound = 0.03 * abs(own).max() if name.endswith(("cleanup", "normalize")) else 0
    assert own[steps].any()
    np.testing.assert_allclose(stock[steps], own[steps], atol=bound, rtol=0)


@pytest.mark.parametrize("bits", [0, 24])
def test_the_faster_delay_model_equals_lavas(rng, bits):
    weights = sparse.csr_matrix(rng.integers(-200, 200, (9, 7)) * (rng.random((9, 7)) < 0.6))
    delays = weights.copy()
    delays.data = rng.integers(0, 9, weights.nnz)
    feeds = {"s_in": rng.integers(0, 50 if bits else 2, (40, 7))}
    made = [
        DelaySparse(weights=weights, delays=delays, weight_exp=-2, num_message_bits=bits)
        for _ in range(2)
    ]
    own = on_lava(made[0], feeds, simulation_config(stock=True), "a_out")
    np.testing.assert_array_equal(own, on_lava(made[1], feeds, STOCK, "a_out"))
    assert own.any()
    assert made[0].model_class is not made[1].model_class


def test_the_models_are_those_that_lavas_search_finds_and_no_file_is_run_again(monkeypatch):
    find = ProcGroupDiGraphs._find_proc_models
    parts = [object.__new__(getattr(hrn, name)) for name in hrn.__all__] + [LIF(shape=(1,))]
    expected = [*map(find.__wrapped__, parts)]
    assert [*map(find, parts)] == expected
    monkeypatch.delattr("importlib.util.spec_from_file_location")
    assert [*map(find, parts)] == expected


def test_stock_neurons_before_and_after_and_vars_that_can_be_watched_and_set():
    clock = LIF(shape=(1,), bias_mant=1, vth=15.5)
    binding, generator = hrn.BindingNeuron(1), hrn.SpikeGenerator([1j])
    dense, counter = Dense(weights=np.ones((1, 1))), LIF(shape=(1,), du=1, vth=100)
    clock.s_out.connect(binding.s_in_0)
    generator.s_out.connect(binding.s_in_1)
    binding.s_out.connect(dense.s_in)
    dense.a_out.connect(counter.a_in)
    monitor = Monitor()
    monitor.probe(generator.v, 70)
    with closing(Supervisor([binding], simulation_config("float"))) as supervisor:
        supervisor.run(64)
        assert supervisor.call(counter.v.get) == 3
        assert supervisor.call(monitor.get_data)[generator.name]["v"][:5, 0].tolist() == [
            13,
            14,
            15,
            0,
            1,
        ]
        supervisor.call(lambda: generator.v.set(np.array([2.0])))
        supervisor.run(1)
        assert supervisor.call(generator.v.get) == 3


def test_a_port_of_the_wrong_size_or_kind_is_refused_when_wired():
    generator = hrn.SpikeGenerator(np.ones(4))
    with pytest.raises(
        ValidationError, match=r"SpikeGenerator.s_out → Gate.s_in.*4 binary.*5 binary"
    ):
        generator.s_out.connect(hrn.Gate(5).s_in)
    with pytest.raises(ValidationError, match=r"4 binary.*4 graded"):
        hrn.GradedNormalize(2).s_in.connect_from(generator.s_out)
    with pytest.raises(ValidationError, match=r"Dense\.s_in"):
        generator.s_out.connect(Dense(weights=np.ones((1, 3))).s_in)
    assert not generator.s_out.out_connections


@pytest.mark.parametrize("way", ["connect", "connect_from", "reshaped"])
def test_payloads_into_synapses_that_would_take_them_for_ones_are_refused(way):
    def wire(**options):
        source, dense = hrn.GradedInput([1, 2j]), Dense(weights=np.eye(4), **options)
        if way == "connect_from":
            dense.s_in.connect_from(source.s_out)
        else:
            (source.s_out if way == "connect" else source.s_out.flatten()).connect(dense.s_in)
        with closing(Supervisor([source], simulation_config())) as supervisor:
            supervisor.run(2)
            return supervisor.call(dense.a_buff.get)

    with pytest.raises(ValidationError, match="num_message_bits=24"):
        wire()
    np.testing.assert_array_equal(wire(num_message_bits=24), to_payloads([1, 2j]))
