"""What a Loihi core holds, and where each figure comes from."""

import math
from dataclasses import dataclass, replace

from lava_hrn.spiking.arithmetic import MAX_DELAY


@dataclass(frozen=True)
class Chip:
    """Limits per core, unless named otherwise.

    Attributes:
        synapse_bits: The usable synapse memory.
        index_bits: What a synapse spends on naming its target, besides 8 bits on its weight.
        payload_bits: 0 if spikes are binary.
        usual_chips: The size of system that a fit is judged against by default.
        embedded_cores: The conventional processors of a chip, on which adapters run.
        word_bits: The synapses of each input axon take whole words of this size; 0 if they do not.
        shared: What input axons, synapse words, neurons and output axons may add up to.
        accumulators: Each port of a neuron takes one, and one more for each step of delay.
        rounds_delays: Whether a port's accumulators come in powers of two.
    """

    name: str
    cores: int
    compartments: int
    axons_in: int
    axons_out: int
    synapse_bits: int
    index_bits: int
    payload_bits: int
    usual_chips: int
    sources: tuple[str, ...]
    max_delay: int = MAX_DELAY
    embedded_cores: int = 3
    word_bits: int = 0
    shared: float = math.inf
    accumulators: float = math.inf
    rounds_delays: bool = False


CHIPS = {
    "loihi1": Chip(
        name="loihi1",
        cores=128,
        compartments=1024,
        axons_in=4096,
        axons_out=4096,
        synapse_bits=16_384 * 64,
        index_bits=10,
        payload_bits=0,
        usual_chips=32,
        sources=(
            "cores, and the 32-chip Nahuku board: Renner et al.",
            "compartments, axons and synapse memory: nengo-loihi, block.py",
            "weights and delays: brian2_loihi",
            "assumed: a two-layer cleanup's threshold is inhibition between all its code neurons; "
            "no Loihi 1 neuron that does this has been designed",
            "not modelled: long delays leave a core fewer compartments",
        ),
    ),
    "loihi2": Chip(
        name="loihi2",
        cores=120,
        compartments=4096,
        axons_in=16_000,
        axons_out=16_000,
        synapse_bits=16_000 * 64,
        index_bits=12,
        payload_bits=24,
        usual_chips=8,
        word_bits=64,
        shared=20_000,
        accumulators=16_384,
        sources=(
            "120 usable cores, 3 embedded cores and no port across chips: Lava's compiler",
            "that each adapter takes an embedded core: inferred from public examples",
            "an 8-chip board: unconfirmed",
            "4,096 compartments, 16,000 axons each way and 16,000 words of synapses, which share "
            "20,000 places: inferred from the compiler logs of lava-dl and lava-optimization",
            "16,384 accumulators for ports and delays: a guess",
            "at most: 12,000 words, as in the older logs, and 8,192 accumulators, in powers of two",
            "weights, payloads and delays: Lava and lava-dl",
        ),
    ),
}
#: Each with the least of every limit that is in doubt.
CAUTIOUS = CHIPS | {
    "loihi2": replace(
        CHIPS["loihi2"], synapse_bits=12_000 * 64, accumulators=8192, rounds_delays=True
    )
}
