"""What a Loihi core holds, and where each figure comes from."""

from dataclasses import dataclass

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
        synapse_bits=40_000 * 20,
        index_bits=12,
        payload_bits=24,
        usual_chips=8,
        sources=(
            "120 usable cores, 3 embedded cores and no port across chips: Lava's compiler",
            "that each adapter takes an embedded core: inferred from public examples",
            "an 8-chip board: unconfirmed",
            "compartments, input axons and 40,000 synapses: inferred from the compiler logs in "
            "lava-dl's netx notebooks",
            "output axons: assumed equal to the input axons",
            "weights, payloads and delays: Lava and lava-dl",
        ),
    ),
}
