"""A cleanup whose codebook learns."""

from typing import Any

from lava.magma.core.decorator import implements
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol
from numpy.typing import ArrayLike

from lava_hrn.processes import base
from lava_hrn.spiking.graded.plastic import PlasticCleanupStage
from lava_hrn.vsa.codebooks import Codebook


class PlasticCleanup(base.StageProcess):
    """A `GradedCleanup` whose winning codeword moves towards its input.

    A cleanup's input is the scene with all other factors unbound, so it shows the object in the
    codeword's own frame. The input neurons keep it as a trace x of norm 1. At a spike on
    `s_learn_in`, the codeword w that won changes by a form of Oja's rule::

        a = w · x
        w ← w + (x - a w) / 2^memory

    A synapse needs only its own value, the trace before it and the similarity after it. The term
    a w keeps the norm near 1. A codeword's neuron also tires: its `fatigue` is a running mean of
    its wins, and lowers its similarity by up to a quarter. Otherwise the first codeword to lose its
    noise would win every scene.

    The Var `synapses` holds the codewords as ``(K, 2N)`` payloads. In fixed point, their upper 8
    bits are the weights. There is no model in stock Processes.

    Args:
        codebook: The first codewords: a `Codebook`, or ``(K, N)`` complex.
        exponent, annealed: As for `GradedCleanup`.
        memory: A codeword is the mean of about its last 2^memory inputs.
        **options: Lava's `name`, and `overflow`: ``"count"`` or ``"error"``.
    """

    def __init__(
        self,
        codebook: Codebook | ArrayLike,
        exponent: float = 1,
        memory: int = 3,
        annealed: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(PlasticCleanupStage(codebook, exponent, memory, annealed), **options)


@implements(proc=PlasticCleanup, protocol=LoihiProtocol)
class PlasticCleanupModelFloat(base.FloatModel):
    s_in = s_bias_in = s_floor_in = base.FLOATS_IN
    s_learn_in = base.SPIKES_IN
    s_out = s_similarity_out = s_weight_out = base.FLOATS_OUT
    similarity = synapses = fatigue = base.FLOATS


@implements(proc=PlasticCleanup, protocol=LoihiProtocol)
class PlasticCleanupModelFixed(base.FixedModel):
    s_in = s_bias_in = s_floor_in = base.INTEGERS_IN
    s_learn_in = base.SPIKES_IN
    s_out = s_similarity_out = s_weight_out = base.INTEGERS_OUT
    similarity = synapses = fatigue = base.INTEGERS
