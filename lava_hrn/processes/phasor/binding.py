"""Binding and unbinding by spike times."""

from collections.abc import Sequence
from typing import Any

from lava.magma.core.decorator import implements
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol

from lava_hrn.processes import base
from lava_hrn.processes.stock import StockModel
from lava_hrn.spiking.phasor.binding import BindingStage
from lava_hrn.spiking.phasor.code import DEFAULT_PERIOD


class BindingNeuron(base.StageProcess):
    """Spikes at the sum of its inputs' phases, each with its sign: the paper's clock and soma.

    ::

        c = t mod T                              the clock
        dendrite ← dendrite + Σ sign_i · c · s_in_i
        v ← v + 1                                the soma
        s_out = (v ≥ T);  v ← 0 where it spikes

    At the end of a cycle in which every input has spiked, the soma restarts, set back by the
    dendrite modulo T, so the order of the inputs does not matter. The result appears in the next
    cycle and is repeated once a cycle until the next full set of inputs. The paper's neuron applies
    each shift as its spike arrives; collecting them first takes one cycle for any number of inputs.

    Args:
        size: N, the number of neurons.
        signs: One for each of the ports ``s_in_0``, ``s_in_1``, ...: 1 binds and -1 unbinds.
        period: T, the time steps in a cycle.
        window: For the stock model only: the cycles from one input to the next. It listens in the
            first, is silent for about ``len(signs) + 5`` steps more, and is right from then on.
        **options: Lava's `name`, and `overflow`: ``"count"`` or ``"error"``.
    """

    def __init__(
        self,
        size: int,
        signs: Sequence[int] = (1, 1),
        period: int = DEFAULT_PERIOD,
        window: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(BindingStage(size, signs, period, window), **options)


@implements(proc=BindingNeuron, protocol=LoihiProtocol)
class BindingNeuronModelFloat(base.FloatModel):
    s_in_n, s_out = base.SPIKES_IN, base.SPIKES_OUT
    v = dendrite = base.FLOATS


@implements(proc=BindingNeuron, protocol=LoihiProtocol)
class BindingNeuronModelFixed(base.FixedModel):
    s_in_n, s_out = base.SPIKES_IN, base.SPIKES_OUT
    v = dendrite = base.INTEGERS


@implements(proc=BindingNeuron, protocol=LoihiProtocol)
class BindingNeuronModelStock(StockModel):
    """ProdNeurons and LIF comparators. The same phases, once a window."""
