import pickle

import numpy as np
import pytest
from lava.magma.core.run_configs import Loihi1SimCfg
from lava.proc.io.sink import RingBuffer

from lava_hrn import SceneObject, Settings, Templates, builders, random_scene, render
from lava_hrn.builders.inline import InlineGraph
from lava_hrn.errors import SimulationError, ValidationError
from lava_hrn.resonator import Factor, Network, Rule, encode_images, make_network
from lava_hrn.spiking import SpikingResonator
from lava_hrn.vsa import Codebook, random_phasors

pytestmark = pytest.mark.lava


def assert_identical_to_direct(resonator, images, precision="fixed"):
    """The direct runtime sees only the last image, so the first must have left no trace."""
    vectors = encode_images(resonator.network, np.array(images))
    with resonator:
        on_lava = resonator.solve(vectors, seed=3, record=True)
    options = {name: getattr(resonator, name) for name in ("restarts", "confident")}
    direct = SpikingResonator(
        resonator.design, resonator.iterations, precision=precision, **options
    )
    expected = direct.solve(vectors[-1:], seed=3, record=True)
    assert list(on_lava.history) == list(resonator.network.factors)
    for kind in ("history", "spikes"):
        for name, values in getattr(expected, kind).items():
            assert values.any()
            np.testing.assert_array_equal(getattr(on_lava, kind)[name][-resonator.heads :], values)
    for kind in ("confidence", "runs", "total_iterations"):
        np.testing.assert_array_equal(
            getattr(on_lava, kind)[-resonator.heads :], getattr(expected, kind)
        )
    assert expected.confidence.any()
    assert set(resonator.overflows.values()) == {0}
    return on_lava


@pytest.mark.network
@pytest.mark.parametrize("precision", ["fixed", "float"])
def test_the_papers_network_is_spike_for_spike_the_direct_one(small_abc, precision):
    config = Loihi1SimCfg(select_tag={"fixed": "fixed_pt", "float": "floating_pt"}[precision])
    images = [random_scene(small_abc, size=(28, 28), seed=seed, margin=8).image for seed in (0, 1)]
    resonator = builders.build_paper_resonator(small_abc, iterations=4, run_cfg=config)
    assert_identical_to_direct(resonator, images, precision)


@pytest.mark.network
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("translation", {}),
        ("translation", {"precision": "float"}),
        ("rotation", {"restarts": 2}),
        ("hierarchical", {"max_angle": 90}),
        ("multihead", {"heads": 2}),
    ],
)
def test_graded_graphs_give_the_direct_runtimes_numbers(abc, kind, options):
    seeds = [0] if kind in ("hierarchical", "multihead") else [0, 1]  # these two are slow
    images = [random_scene(abc, 2, seed=seed, margin=20).image for seed in seeds]
    resonator = getattr(builders, f"build_{kind}_resonator")(
        abc, iterations=3, **{"restarts": 0, **options}
    )
    assert_identical_to_direct(resonator, images, options.get("precision", "fixed"))


@pytest.mark.network
def test_two_layer_cleanups_restart_on_lava_as_on_the_direct_runtime(abc):
    network = make_network(abc, settings=Settings.preset(backend="phasor"))
    resonator = builders.build_phasor_resonator(network, 2, restarts=1, period=8)
    solution = assert_identical_to_direct(resonator, [random_scene(abc).image])
    assert solution.runs == 2


def tiny(factors=2, size=64):
    words = random_phasors((factors, 4, size))
    network = Network(
        size, [Factor(f"f{k}", Codebook(book), Rule(4)) for k, book in enumerate(words)]
    )
    return network, [words[np.arange(factors), np.arange(factors)].prod(axis=0)]


@pytest.mark.network
def test_four_factors_and_a_users_own_process_on_the_graph():
    network, vectors = tiny(4, 400)
    with builders.build_phasor_resonator(network, 12, start="mean", prune=0, period=8) as resonator:
        sink = RingBuffer(shape=(400,), buffer=80)
        resonator.processes["f0 gate"].s_out.connect(sink.a_in)
        assert [int(index[0]) for index in resonator.solve(vectors).indices.values()] == [
            0,
            1,
            2,
            3,
        ]
        assert sink.data.get()[:, :].sum() >= 400


@pytest.mark.network
def test_two_networks_at_once_and_stopping_twice():
    network, vectors = tiny()
    with builders.build_graded_resonator(network) as first:
        with builders.build_phasor_resonator(network, 8, period=8) as second:
            for resonator in (first, second, first):
                assert resonator.solve(vectors).indices["f1"] == 1
        assert first.solve(vectors).indices["f1"] == 1
    first.close()
    with pytest.raises(SimulationError, match="stopped"):
        first.solve(vectors)


def test_contradictory_options():
    network, _ = tiny()
    for options in (
        {"stock": True, "precision": "float"},
        {"run_cfg": Loihi1SimCfg(), "precision": "fixed"},
    ):
        with pytest.raises(ValidationError, match="precision"):
            builders.build_graded_resonator(network, **options)


@pytest.mark.network
@pytest.mark.parametrize("backend", ["phasor", "graded"])
def test_stock_processes_alone_solve_a_scene_in_closed_loop(backend, monkeypatch):
    monkeypatch.setattr(builders.resonators, "LavaGraph", InlineGraph)
    templates = Templates.from_font("abk", font_size=12)
    rules = {name: Rule(8) for name in ("x", "y", "shape")}
    settings = Settings.preset(backend=backend).replace(window=14, band=1, rules=rules)
    if backend == "phasor":
        settings = Settings.preset("paper", backend=backend).replace(window=14)
    network = make_network(templates, settings=settings)
    build = getattr(builders, f"build_{backend}_resonator")
    with build(network, 6 if backend == "phasor" else 3, stock=True) as resonator:
        image = render(templates, [SceneObject("k", "white", 6, 8)], (14, 14))
        solution = resonator.solve(encode_images(network, image[None]), seed=1)
    assert [solution.indices[name][0] for name in ("shape", "x", "y")] == [2, 6, 8]
    assert 0.5 < solution.confidence[0] <= 1
    for name, process in resonator.processes.items():
        assert process.model_class.__name__.endswith("Stock") != name.endswith("readout")


@pytest.mark.network
def test_a_warm_start_on_lava_is_the_direct_runtimes_and_survives_pickling():
    network, [first] = tiny(2, 200)
    words = [factor.codebook.table for factor in network.factors.values()]
    last = words[0][3] * words[1][2]
    both = [first + last]
    with builders.build_graded_resonator(network) as resonator:
        direct = SpikingResonator(resonator.design, resonator.iterations)
        on_lava, expected = (s.solve([last, *both], warm=True) for s in (resonator, direct))
        with pickle.loads(pickle.dumps(resonator)) as copy:
            assert copy.solve(both, warm=True).indices["f1"] == 2
            assert copy.solve(both).indices["f1"] == 1
    np.testing.assert_array_equal(on_lava.similarities["f1"], expected.similarities["f1"])
    assert on_lava.indices["f1"].tolist() == [2, 2]


def test_an_analyzer_pickles_and_works_in_a_pool(python):
    result = python(
        """
        import multiprocessing, pickle, psutil, time
        from lava_hrn import Analyzer, SceneObject, Settings, Templates, render

        def find(analyzer):
            image = render(analyzer.templates, [SceneObject("b", "red", 30, 20)])
            [found] = analyzer.analyze(image)
            return found.shape, [child.pid for child in psutil.Process().children()]

        settings = Settings(verify=False, band=0.25)
        with Analyzer(Templates.from_font("abc"), backend="graded", settings=settings) as analyzer:
            first, _ = find(analyzer)
            with multiprocessing.Pool(1) as pool:  # it ends by terminating its worker
                second, pids = pool.apply(find, [analyzer])
        time.sleep(1)
        left = [p for p in psutil.process_iter() if p.pid in pids and p.status() != "zombie"]
        print(first, second, len(pids) > 10, left)
        """
    )
    assert (result.stdout, "Traceback" in result.stderr) == ("b b True []\n", False)
