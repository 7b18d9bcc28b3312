"""Complex binding in graded spikes."""

from collections.abc import Sequence
from typing import Any

from lava.magma.core.decorator import implements
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol

from lava_hrn.processes import base
from lava_hrn.processes.stock import StockModel
from lava_hrn.spiking.graded.binding import GradedBindingStage, Operand, Shape


class GradedBinding(base.StageProcess):
    """Multiplies `s_in` by ``s_in_0``, ``s_in_1``, ... element by element.

    ::

        s_out = Σ s_in ⊙ (s_in_0 >> shift_0) ⊙ (s_in_1 >> shift_1) ...

    Each shift is applied to the real products. Operands broadcast as NumPy arrays do, and the
    sum runs over the axes on which `result_shape` has length 1.

    Args:
        shape: The array shape of the complex vector on `s_in`.
        operands: For each further input, an `Operand`: its shape, whether to unbind it, and its
            shift. A plain shape is bound, with a shift of 14.
        result_shape: By default nothing is summed.
        triggered: Work only in the steps in which `s_trigger_in` spikes.
        **options: Lava's `name`, and `overflow`: ``"count"`` or ``"error"``.
    """

    def __init__(
        self,
        shape: Shape | int,
        operands: Sequence[Operand | Shape | int],
        result_shape: Shape | int | None = None,
        triggered: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(GradedBindingStage(shape, operands, result_shape, triggered), **options)


@implements(proc=GradedBinding, protocol=LoihiProtocol)
class GradedBindingModelFloat(base.FloatModel):
    s_trigger_in = base.SPIKES_IN
    s_in = s_in_n = base.FLOATS_IN
    s_out = base.FLOATS_OUT


@implements(proc=GradedBinding, protocol=LoihiProtocol)
class GradedBindingModelFixed(base.FixedModel):
    s_trigger_in = base.SPIKES_IN
    s_in = s_in_n = base.INTEGERS_IN
    s_out = base.INTEGERS_OUT


@implements(proc=GradedBinding, protocol=LoihiProtocol)
class GradedBindingModelStock(StockModel):
    """Four ProdNeurons for each complex product. The same integers."""
