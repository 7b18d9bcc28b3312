"""The two-stage cleanup."""

from typing import Any

from lava.magma.core.decorator import implements
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol
from numpy.typing import ArrayLike

from lava_hrn.processes import base
from lava_hrn.processes.stock import StockModel
from lava_hrn.spiking.graded.cleanup import GradedCleanupStage
from lava_hrn.spiking.graded.code import UNIT
from lava_hrn.vsa.codebooks import Codebook


class GradedCleanup(base.StageProcess):
    """Decodes a vector to similarities, rectifies and sharpens them, and encodes them again.

    ::

        a = Re(X† s_in) + s_bias_in          sent on s_similarity_out
        w = ReLU(a - θ · max a),  θ = 1 - 2 / (exponent + 1)
        w ← 2^14 · w / Σw                    sent on s_weight_out
        s_out = X w

    The ramp has the same area as the rate model's power, and needs only comparisons, one
    multiplication and a shift. The synapses number 4KN at most, against the 4N² of XX†.

    Args:
        codebook: A `Codebook`, or ``(K, N)`` complex; its rows are the columns of X.
        exponent: How sharply to choose; 1 only rectifies.
        input_bound: The largest norm of an input. The shifts are chosen from it.
        annealed: Take θ from `s_floor_in`, in 256ths and with each input, not from `exponent`.
        **options: Lava's `name`, and `overflow`: ``"count"`` or ``"error"``.
    """

    def __init__(
        self,
        codebook: Codebook | ArrayLike,
        exponent: float = 1,
        input_bound: float = UNIT,
        annealed: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(GradedCleanupStage(codebook, exponent, input_bound, annealed), **options)


@implements(proc=GradedCleanup, protocol=LoihiProtocol)
class GradedCleanupModelFloat(base.FloatModel):
    s_in = s_bias_in = s_floor_in = base.FLOATS_IN
    s_out = s_similarity_out = s_weight_out = base.FLOATS_OUT
    similarity = base.FLOATS


@implements(proc=GradedCleanup, protocol=LoihiProtocol)
class GradedCleanupModelFixed(base.FixedModel):
    s_in = s_bias_in = s_floor_in = base.INTEGERS_IN
    s_out = s_similarity_out = s_weight_out = base.INTEGERS_OUT
    similarity = base.INTEGERS


@implements(proc=GradedCleanup, protocol=LoihiProtocol)
class GradedCleanupModelStock(StockModel):
    """LIF comparators, ProdNeurons and an InvSqrt, which makes the scale differ slightly."""
