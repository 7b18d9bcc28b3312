"""`factorize` in spikes, and with a rule of one's own."""

import numpy as np
import pytest

from lava_hrn import Analyzer, SceneObject, Settings, factorize, render, vsa
from lava_hrn.backends import Backend
from lava_hrn.benchmarks.factorize.capacity import problems
from lava_hrn.errors import ValidationError
from lava_hrn.factoring import product_network
from lava_hrn.loihi import check_fit
from lava_hrn.resonator import Factor, Network, RateResonator, Rule
from lava_hrn.spiking import GradedDesign

DIRECT = {"backend": "graded", "runtime": "direct", "overflow": "error"}


def softmax(cosines):
    return np.exp(40 * (cosines - cosines.max(axis=1, keepdims=True)))


@pytest.mark.network
@pytest.mark.parametrize("kind", ["bipolar", "phasor"])
def test_a_million_combinations_in_fixed_point(kind):
    books, truth, vectors = problems(kind, [100] * 3, 1000, 5, [0])
    result = factorize(vectors, books, **DIRECT)
    assert (result.indices.tolist(), result.solved.all()) == (truth.tolist(), True)


def test_that_network_fits_one_chip():
    books, _, _ = problems("bipolar", [100] * 3, 1000, 1, [0])
    assert check_fit(GradedDesign(product_network(books)), chips=1, restarts=0).fits


@pytest.mark.network
@pytest.mark.parametrize("runtime", ["stock", pytest.param("lava", marks=pytest.mark.lava)])
def test_the_other_runtimes(runtime):
    books, truth, vectors = problems("bipolar", [8, 12, 5], 200, 2, [1])
    result = factorize(vectors, books, backend="graded", runtime=runtime, iterations=40)
    assert (result.indices.tolist(), result.solved.all()) == (truth.tolist(), True)


@pytest.mark.network
@pytest.mark.parametrize("backend", ["graded", "phasor"])
def test_noise_negatives_strangers_and_sums_in_spikes(rng, backend):
    books, truth, vectors = problems("phasor", [15, 20], 300, 3, [2])
    options = {"backend": backend, "runtime": "direct", "iterations": 15}
    inputs = [vectors[0] + rng.normal(0, 0.7, 300), -vectors[1], rng.permutation(vectors[2])]
    result = factorize(inputs, books, **options)
    assert result.indices[:2].tolist() == truth[:2].tolist()
    assert (result.solved.tolist(), result.sign[:2].tolist()) == ([True, True, False], [1, -1])
    found = factorize([3, 2, 1] @ vectors, books, terms=3, **options).indices
    assert found.tolist() == truth.tolist()


@pytest.mark.network
def test_one_factor_in_spikes():
    books, truth, vectors = problems("bipolar", [30], 300, 2, [3])
    assert factorize(vectors, books, **DIRECT).indices.tolist() == truth.tolist()


def test_an_answer_from_spikes_is_not_improved_by_the_host(monkeypatch):
    books = [vsa.power(base, np.arange(9) / 4) for base in vsa.random_phasors((2, 300))]
    read = GradedDesign.read
    monkeypatch.setattr(
        GradedDesign, "read", lambda *a: {n: np.roll(v, 1, axis=1) for n, v in read(*a).items()}
    )
    result = factorize(books[0][4] * books[1][4], books, iterations=8, **DIRECT)
    assert (result.indices.tolist(), result.solved) == ([5, 5], False)


@pytest.mark.parametrize("runtime", ["direct", "stock"])
def test_inhibition_in_spikes_is_that_of_the_rate_model(runtime):
    books, _, vectors = problems("phasor", [9, 9], 200, 1, [4])
    network, without = (
        Network(
            200, [Factor(str(k), vsa.Codebook(b), Rule(inhibition=i)) for k, b in enumerate(books)]
        )
        for i in (0.1, 0)
    )
    solver = Backend("graded", runtime, None, {}).solver(
        network, Settings(iterations=1, restarts=0)
    )
    for name, values in solver.solve(vectors).similarities.items():
        own, other = (
            RateResonator(n, 1).solve(vectors).similarities[name] for n in (network, without)
        )
        values, own, other = (each.clip(0) / each.max() for each in (values, own, other))
        assert abs(values - own).max() < 0.01 < 0.04 < abs(other - own).max()


@pytest.mark.network
@pytest.mark.parametrize("kind", ["bipolar", "phasor"])
def test_a_rule_of_ones_own_gets_cosines_and_decides(kind):
    books, truth, vectors = problems(kind, [12] * 3, 800, 10, [5])
    seen = []
    rule = Rule(activation=lambda cosines: seen.append(cosines) or softmax(cosines))
    assert factorize(vectors, books, rule=rule, restarts=9).indices.tolist() == truth.tolist()
    assert 0.9 < max(each.max() for each in seen) < 1.001
    contrary = Rule(activation=lambda cosines: softmax(-cosines))
    assert factorize(vectors, books, rule=contrary, iterations=5).solved.mean() < 0.5


@pytest.mark.network
def test_an_analyzer_takes_one_for_ink_and_for_edges(abc, rng):
    sizes = set()
    rule = {"activation": lambda cosines: sizes.add(cosines.shape[1]) or softmax(cosines)}
    settings = Settings.preset().with_rules("shape", **rule).replace(verify=False)
    [found] = Analyzer(abc, settings=settings).analyze(
        render(abc, [SceneObject("b", "red", 30, 20)])
    )
    assert (found.shape, sizes) == ("b", {3})
    ground = np.kron(rng.random((20, 20)), np.ones((4, 4)))
    [found] = Analyzer({"crop": ground[10:50, 22:62]}, settings=settings).analyze(ground)
    assert (round(found.x - 0.4), sizes) == (41, {1, 3})


@pytest.mark.parametrize("backend", ["graded", "phasor"])
def test_spikes_and_files_refuse_one_by_name(abc, backend, tmp_path):
    settings = Settings.preset(backend=backend).with_rules("shape", activation=softmax)
    where, rule = {"backend": backend, "runtime": "direct"}, Rule(activation=softmax)
    for attempt in (
        lambda: factorize([1, -1], [[[1, -1]]] * 2, rule=rule, **where),
        lambda: Analyzer(abc, settings=settings, **where),
        lambda: settings.save(tmp_path / "settings.json"),
    ):
        with pytest.raises(ValidationError, match="is softmax, which"):
            attempt()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rule": softmax}, r"Rule\(activation"),
        ({"rule": Rule(activation=np.sum)}, "sum must return"),
        ({"rule": Rule(activation=lambda cosines: cosines * np.nan)}, "finite"),
        ({"rule": Rule(), "fatigue": 1}, "fatigue does not apply"),
        ({"threshold": 2, **DIRECT}, "threshold does not apply to the graded"),
        ({"runtime": "direct"}, "runtime does not apply"),
        ({"iteration": 3}, "did you mean iterations"),
    ],
)
def test_arguments_that_do_not_go_together(options, cause):
    with pytest.raises(ValidationError, match=cause):
        factorize([1, -1], [[[1, -1]]] * 2, **options)
