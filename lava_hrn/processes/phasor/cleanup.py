"""A complex matrix product in spike times."""

from typing import Any

from lava.magma.core.decorator import implements
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol
from numpy.typing import ArrayLike

from lava_hrn.processes import base
from lava_hrn.processes.stock import StockModel
from lava_hrn.spiking.phasor.cleanup import CleanupStage
from lava_hrn.spiking.phasor.code import DEFAULT_PERIOD


class Cleanup(base.StageProcess):
    """Spikes at the phase of W z, where z holds the phases of the input spikes.

    The phase of a weight is a synaptic delay. A spike injects three pairs of opposed current
    impulses, which the membrane sums to one period of a trapezoid, close to a sine wave. Such
    waves add as phasors do, and the neuron spikes where their sum rises through zero::

        v ← v + u
        u ← u + Σ impulses
        s_out = (2v + u > 0) and not so a step ago

    A triangle wave's third harmonic would move too many zero crossings, and a positive threshold
    would make the phase depend on the amplitude.

    The output is right from 1.5 T + 4 steps after the input has changed. A spike on `s_mute_in`
    silences every neuron for one step. Only the synapses of the neurons that spike are visited.

    Args:
        weights: ``(outputs, inputs)`` complex, such as XX† for a codebook X.
        period: T, the time steps in a cycle.
        prune: The share of the matrix to drop, weakest first. Zeros count towards it.
        self_weight: Each neuron excites itself one cycle later with this multiple of the input
            that it would get from spikes of random phase.
        **options: Lava's `name`, and `overflow`: ``"count"`` or ``"error"``.
    """

    def __init__(
        self,
        weights: ArrayLike,
        period: int = DEFAULT_PERIOD,
        prune: float = 0.0,
        self_weight: float = 0.0,
        **options: Any,
    ) -> None:
        super().__init__(CleanupStage(weights, period, prune, self_weight), **options)


@implements(proc=Cleanup, protocol=LoihiProtocol)
class CleanupModelFloat(base.FloatModel):
    s_in = s_mute_in = base.SPIKES_IN
    s_out = base.SPIKES_OUT
    u = v = base.FLOATS


@implements(proc=Cleanup, protocol=LoihiProtocol)
class CleanupModelFixed(base.FixedModel):
    s_in = s_mute_in = base.SPIKES_IN
    s_out = base.SPIKES_OUT
    u = v = base.INTEGERS


@implements(proc=Cleanup, protocol=LoihiProtocol)
class CleanupModelStock(StockModel):
    """DelaySparse synapses, GradedVec integrators and LIF comparators. Spike for spike the same."""
