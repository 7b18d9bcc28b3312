import dataclasses
import itertools
import json

import numpy as np
import pytest
from scipy import sparse

from lava_hrn import Settings, random_scene
from lava_hrn.errors import ValidationError
from lava_hrn.loihi import FitReport, check_fit, estimate_energy
from lava_hrn.loihi.chips import CAUTIOUS, CHIPS
from lava_hrn.loihi.mapping import Population, Projection
from lava_hrn.loihi.partition import place
from lava_hrn.loihi.probes import FAN_IN
from lava_hrn.resonator import encode_images, make_network
from lava_hrn.spiking import GradedDesign, PhasorDesign
from lava_hrn.spiking.circuit import Circuit, reset_at
from lava_hrn.spiking.stock.ranges import doubts


@pytest.fixture(scope="module")
def paper_network(small_abc):
    return make_network(small_abc, settings=Settings.preset("paper", backend="phasor"))


def dense_layers(sizes, chip, **projection):
    layers, source = [], None
    for inputs, size in itertools.pairwise(sizes):
        pattern = sparse.csr_matrix(np.ones((size, inputs)))
        source = Population("layer", size, inputs=[Projection(source, pattern, **projection)])
        layers.append(source)
    return list(place(layers, chip).values())


def dense_cores(sizes, chip="loihi2", limits=CHIPS, **projection):
    return [placement.cores for placement in dense_layers(sizes, limits[chip], **projection)]


@pytest.mark.parametrize(
    ("inputs", "neurons", "logged"),
    [
        (64, 10, [0.40, 0.24, 1.60, 0.06, 1.71]),
        (128, 64, [0.80, 1.56, 16.80, 0.40, 14.72]),
        (784, 50, [4.90, 1.22, 78.40, 0.31, 67.14]),
    ],
)
def test_the_rows_of_the_compilers_log_in_lava_dls_mnist_notebook(inputs, neurons, logged):
    """Each is a core, in percent. The logged total also counts one neuron group."""
    load = dense_layers([inputs, neurons, 1], CHIPS["loihi2"])[0].load
    limits = "input axons", "compartments", "synapse memory", "output axons", "shared memory"
    assert [100 * load[limit] for limit in limits] == pytest.approx(logged, abs=0.011)


@pytest.mark.parametrize(
    ("axons_in", "words", "neurons", "axons_out", "logged"),
    [(100, 100, 1, 2, 1.02), (72, 78, 100, 200, 2.25)],
)
def test_the_rows_of_the_compilers_log_in_the_satellite_scheduling_demo(
    axons_in, words, neurons, axons_out, logged
):
    """Its synapses are not given, so these are made to take the logged words."""
    pattern = np.zeros((neurons, axons_in))
    pattern[0], pattern[:4, : words - axons_in] = 1, 1
    core = Population("core", neurons, inputs=[Projection(None, sparse.csr_matrix(pattern))])
    onward = [Projection(core, sparse.identity(neurons, format="csr"))] * (axons_out // neurons)
    load = place([core, Population("next", neurons, inputs=onward)], CHIPS["loihi2"])[core].load
    assert 100 * load["shared memory"] == pytest.approx(logged, abs=0.011)


def test_the_words_and_cores_in_lava_dls_logs():
    assert dense_cores([784, 128, 64, 10]) == [3, 1, 1]  # mnist/run.ipynb
    roomy = dataclasses.replace(CHIPS["loihi2"], synapse_bits=64 * 10**5)
    words = [10**5 * at.load["synapse memory"] for at in dense_layers([200, 256, 200], roomy)]
    assert words == pytest.approx([16_200, 16_128])  # oxford/run.ipynb, which then takes 3 and 2
    assert dense_cores([200, 256, 200], limits=CAUTIOUS) == [2, 2]


def test_limits_that_hold_one_by_one_but_not_together():
    """Each neuron has three lone synapses, each with an axon and a word of its own."""
    inputs = [Projection(None, sparse.identity(3500, format="csr"))] * 3
    [placement] = place([Population("sums", 3500, inputs=inputs)], CHIPS["loihi2"]).values()
    assert (placement.cores, placement.load["shared memory"]) == (2, 7 * 1750 / 20_000)


def test_each_port_and_step_of_delay_takes_an_accumulator():
    one_to_one = sparse.identity(2000, format="csr")
    inputs = [Projection(None, one_to_one, delay=16), Projection(None, one_to_one, port="a_in2")]
    products = Population("products", 2000, inputs=inputs)
    cores = [place([products], chips["loihi2"])[products].cores for chips in (CHIPS, CAUTIOUS)]
    assert cores == [-(-2000 * 18 // 16_384), -(-2000 * 33 // 8192)]


def test_a_long_reset_interval_is_warned_of():
    circuit = Circuit(owner="gate")
    circuit.latch(1, 1, **reset_at(0, 256))
    assert not doubts(circuit)
    circuit.latch(1, 1, **reset_at(0, 512))
    report = FitReport("loihi2", 1, warnings=tuple(doubts(circuit)))
    assert report.fits
    assert "Warning: gate is reset every 512 steps" in report.summary()


def test_the_papers_network_fits_its_two_loihi_1_chips(paper_network):
    report = check_fit(PhasorDesign(paper_network), "loihi1", chips=2)
    stages = {stage.stage: stage for stage in report.stages}
    assert report.fits
    assert 64 < report.cores <= 256
    assert stages["x binding"].compartments == 4 * 784
    assert stages["x cleanup"].synapses == 6 * (28**3 + 784) + 784
    assert stages["shape cleanup"].limit == "synapse memory"
    assert report.host_stages == ("x readout", "y readout", "shape readout")
    assert report.values_out == 4 * 784  # the gates, and the input for the confidence


@pytest.mark.parametrize(("chip", "copies"), [("loihi1", 6), ("loihi2", 1)])
def test_a_two_layer_cleanup_has_2nk_synapses(alphabet, chip, copies):
    network = make_network(alphabet, settings=Settings.preset(backend="phasor"))
    report = check_fit(PhasorDesign(network, stock=chip == "loihi2"), chip)
    [cleanup] = [stage for stage in report.stages if stage.stage == "x cleanup"]
    assert report.fits
    assert 1 < cleanup.synapses / (copies * 2 * 325 * 64) < 1.5  # the rest compares magnitudes


def test_the_code_neurons_spikes_are_priced(abc):
    network = make_network(abc, settings=Settings.preset(backend="phasor"))
    [vector] = encode_images(network, random_scene(abc).image[None])
    estimate = estimate_energy(PhasorDesign(network), vector, iterations=2)
    # Each binding neuron spikes in all seven cycles, into six synapses for each codeword.
    decoding = 7 * 6 * 325 * (7 + 64 + 64 + 3)
    assert 1.03 * decoding < estimate.synaptic_operations < 2 * decoding


def test_the_papers_own_dense_cleanups_would_fit_too():
    """Three half-pruned 784 × 784 matrices of paired impulses: as many synapses as unpruned."""
    assert 3 * dense_cores([784, 784], "loihi1", delay=31)[0] + 20 <= 256


@pytest.mark.parametrize(
    ("model", "backend", "steps"),
    [("rigid", "graded", 114), ("translation", "graded", 73), ("translation", "phasor", 128)],
)
def test_the_default_networks_fit_one_chip_with_no_adapter(cli, model, backend, steps):
    report = json.loads(cli(f"fit --model {model} --backend {backend} --chips 1 --json")[1])
    assert (report["fits"], report["adapters"], report["host_stages"]) == (True, 0, [])
    assert (report["values_in"], report["values_out"], report["warnings"]) == (0, 0, [])
    needed = sum(stage["compartments"] for stage in report["stages"]) / 4096
    assert needed < report["cores"] <= report["cores_at_most"] <= 120 == CHIPS["loihi2"].cores
    assert report["steps_iteration"] <= steps
    assert report["fan_in"] <= FAN_IN


def test_adapters_are_two_and_narrow(cli):
    report = json.loads(cli("fit --letters ab --image-size 32x32 --io adapters --json")[1])
    assert (report["adapters"], report["values_in"], report["values_out"]) == (2, 33, 9)
    assert cli("fit --letters ab --io wires")[0] == 2


def test_what_does_not_fit_comes_with_advice(abc, paper_network):
    graded = GradedDesign(make_network(abc, "rigid"), stock=True)
    wide = GradedDesign(make_network(abc, "rigid", Settings(window=128)))
    hosted = check_fit(graded, sequencer=False)
    for report, advice in [
        (check_fit(graded, "loihi1"), "no graded spikes"),
        (check_fit(wide, chips=1), "smaller image size"),
        (hosted, "has 3 embedded cores"),
        (hosted, "a port that spans chips"),
        (check_fit(PhasorDesign(paper_network, period=4)), "no time"),
        (check_fit(PhasorDesign(paper_network, period=64), "loihi1"), "shorter period"),
        (check_fit(PhasorDesign(paper_network, period=12, stock=True)), "power of two"),
    ]:
        assert not report.fits
        assert advice in report.summary()


def test_a_neuron_with_too_many_inputs_cannot_be_placed():
    crowded = Population("sum", 2, inputs=[Projection(None, sparse.csr_matrix(np.ones((2, 5000))))])
    placement = place([crowded], CHIPS["loihi1"])[crowded]
    assert (placement.limit, placement.load["input axons"]) == ("input axons", 5000 / 4096)


def test_counted_events_agree_with_the_schedule(small_abc, paper_network):
    design = PhasorDesign(paper_network)
    [vector] = encode_images(
        paper_network, random_scene(small_abc, size=(28, 28), margin=8).image[None]
    )
    estimate = estimate_energy(design, vector, iterations=5)
    # The generator, three bindings and three cleanups spike in all four cycles, the gates in one.
    assert estimate.spikes == pytest.approx(784 * (4 * 7 + 3), rel=0.03)
    assert estimate.synaptic_operations == pytest.approx(4 * 6 * (784**2 / 2 + 2 * 28**3), rel=0.02)
    assert estimate.neuron_updates == 64 * 784 * (1 + 3 * 6)
    least = 23.6e-12 * estimate.synaptic_operations + 52e-12 * estimate.neuron_updates
    assert least < estimate.joules[0] - estimate.routing_joules < 1.01 * least < estimate.joules[1]
    # Every spike of the shape's binding neurons goes to most cores of its half-pruned cleanup.
    cores = {stage.stage: stage.cores for stage in check_fit(design, "loihi1").stages}
    assert 0.7 < estimate.messages / (4 * 784 * cores["shape cleanup"]) < 1.3
    assert estimate.routing_joules == pytest.approx(125e-12 * estimate.messages, rel=0.01)


def test_loihi_2_is_not_lent_loihi_1s_costs(abc):
    design = GradedDesign(make_network(abc))
    with pytest.raises(ValidationError, match="only Loihi 1"):
        estimate_energy(design, np.zeros(design.network.shape))
