"""A cleanup that chooses between codewords, in spike times."""

from typing import Any

from lava.magma.core.decorator import implements
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol
from numpy.typing import ArrayLike

from lava_hrn.processes import base
from lava_hrn.processes.stock import StockModel
from lava_hrn.spiking.phasor.code import DEFAULT_PERIOD
from lava_hrn.spiking.phasor.two_layer import TwoLayerCleanupStage


class TwoLayerCleanup(base.StageProcess):
    """Decodes spike times into a neuron for each codeword, and encodes the strong ones again.

    ::

        a = X† z                                 z holds the phases of the input spikes
        c = a / |a|  where |a| > θ · max |a|     sent on s_code_out; the others are silent
        s_out = the phases of X c

    Both layers are made of the delayed synapses and the neurons of `Cleanup`. They number 2NK,
    where the matrix XX† has N². The Var `magnitude` is proportional to abs(a): it is the area of a
    code neuron's potential below zero during the last cycle. Magnitudes are compared as payloads,
    and all other spikes are binary. All strong codewords are passed on alike, so a resonator's
    readout listens to the binding neurons before this stage, and not to the gate after it.

    The output is right from 4 T + 14 steps after the input has changed. A spike on `s_mute_in`
    silences the output for one step. A code neuron that gets a spike on `s_bar_in` in every step
    stays silent, and does not count towards the maximum.

    Args:
        codebook: ``(K, N)`` complex; its rows are the columns of X.
        threshold: θ, from 0 to 1.
        period: T, the time steps in a cycle.
        **options: Lava's `name`, and `overflow`: ``"count"`` or ``"error"``.
    """

    def __init__(
        self,
        codebook: ArrayLike,
        threshold: float = 0.6,
        period: int = DEFAULT_PERIOD,
        **options: Any,
    ) -> None:
        super().__init__(TwoLayerCleanupStage(codebook, threshold, period), **options)


@implements(proc=TwoLayerCleanup, protocol=LoihiProtocol)
class TwoLayerCleanupModelFloat(base.FloatModel):
    s_in = s_mute_in = s_bar_in = base.SPIKES_IN
    s_out = s_code_out = base.SPIKES_OUT
    magnitude = base.FLOATS


@implements(proc=TwoLayerCleanup, protocol=LoihiProtocol)
class TwoLayerCleanupModelFixed(base.FixedModel):
    s_in = s_mute_in = s_bar_in = base.SPIKES_IN
    s_out = s_code_out = base.SPIKES_OUT
    magnitude = base.INTEGERS


@implements(proc=TwoLayerCleanup, protocol=LoihiProtocol)
class TwoLayerCleanupModelStock(StockModel):
    """Two stock cleanups, with ProdNeurons and LIF comparators. Spike for spike the same."""
