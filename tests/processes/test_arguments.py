"""The Processes beside Lava's own, and with arguments of every wrong kind."""

import gc
import inspect

import numpy as np
import pytest
from lava.magma.core.run_conditions import RunSteps
from lava.proc.io.extractor import Extractor
from lava.proc.io.injector import Injector
from lava.proc.monitor.process import Monitor

from lava_hrn import processes
from lava_hrn.builders import simulation_config
from lava_hrn.errors import ValidationError
from lava_hrn.spiking import Layers, Operand, to_payloads
from lava_hrn.vsa import Codebook

pytestmark = pytest.mark.lava

WORDS = np.array([[1, 1j], [1j, 1]])
GOOD = {
    "vector": WORDS[0],
    "size": 2,
    "shape": (2,),
    "operands": [Operand((2,))],
    "codebook": WORDS,
    "weights": WORDS,
    "layers": Layers([np.eye(2)], 100, 100),
}
BAD = ["text", -3, np.nan, object(), [], [[np.nan]], [["a"]], [1, [-2]], {"a": 1}]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", processes.__all__)
def test_every_argument_is_checked(name):
    kind = getattr(processes, name)
    names = [*inspect.signature(kind.__init__).parameters][1:-1]
    good = {key: GOOD[key] for key in names if key in GOOD}
    kind(**good)
    for key in [*names, "overflow", "name", "misspelt"]:
        for value in BAD[key == "name" :]:
            with pytest.raises(ValidationError, match=key):
                kind(**good | {key: value})
    gc.collect()


def test_plain_shapes_and_arrays_are_taken():
    plain = processes.GradedBinding(3, [(3,), 1, Operand([3], True)])
    assert [port.shape for port in (plain.s_in_0, plain.s_in_1, plain.s_out)] == [(6,), (2,), (6,)]
    first, second = (processes.GradedCleanup(x).stage.decode for x in (WORDS, Codebook(WORDS)))
    assert (first.weights[0] != second.weights[0]).nnz == 0


@pytest.mark.parametrize("stock", [False, True])
def test_an_injector_and_an_extractor_beside_fixed_point(stock):
    held, sent = processes.GradedInput([0, 0]), to_payloads([3, 4j], 100)
    injector, extractor = Injector(shape=(4,)), Extractor(shape=(4,))
    injector.out_port.connect(held.s_in)
    held.s_out.connect(extractor.in_port)
    with held:
        held.run(RunSteps(5, blocking=False), simulation_config(stock=stock))
        for payloads in [sent, *[0 * sent] * 4]:
            injector.send(payloads)
            last = extractor.receive()
        held.wait()
    assert last.tolist() == [60, 0, 0, 80]


def test_the_vars_of_a_stock_model_say_that_they_are_not_held():
    watched, cleanup = (processes.GradedCleanup(WORDS) for _ in range(2))
    Monitor().probe(watched.similarity, 2)
    cause = "GradedCleanup.similarity is held by no neuron.*s_similarity_out"
    with pytest.raises(ValidationError, match=cause):
        watched.run(RunSteps(1), simulation_config(stock=True))
    source = processes.GradedInput(WORDS[0])
    source.s_out.connect(cleanup.s_in)
    cleanup.compile(simulation_config(stock=True))
    for use in (cleanup.similarity.get, lambda: cleanup.similarity.set(np.zeros(2))):
        with pytest.raises(ValidationError, match=cause):
            use()
