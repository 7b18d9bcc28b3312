"""The ranges that Lava documents for Loihi 2, and a circuit's parameters checked against them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lava_hrn.spiking.arithmetic import MAX_DELAY, STATE_BITS
from lava_hrn.spiking.circuit import MAX_SHIFT, Circuit, Neurons, Synapses

#: The precisions of the ports and Vars of Lava's bit-accurate models.
_ARGUMENTS = {
    "du": (0, 4095),
    "dv": (0, 4095),
    "vth": (0, 2**17 - 1),
    "bias_mant": (-(2**12), 2**12 - 1),
    "bias_exp": (0, 7),
    "v": (1 - 2**23, 2**23 - 1),
    "exp": (0, 31),
}
_MOST_EXPONENT = 7
#: One public script allows reset intervals up to this, and another up to 1,024.
_SURE_INTERVAL = 256


class Peak(NamedTuple):
    """The largest magnitude that some neurons of a stage have met, and the largest that fits."""

    stage: str
    what: str
    value: int
    limit: int

    @property
    def share(self) -> float:
        """Above 1, the value has left its range."""
        return self.value / self.limit

    def __str__(self) -> str:
        return (
            f"the {self.what} of {self.stage!r} reached {self.value:,}, of at most {self.limit:,}"
        )


def limits_of(neurons: Neurons) -> list[tuple[str, int]]:
    """The name and the limit of a population's summed input and, if it has one, of its state."""
    payload = 2 ** (STATE_BITS - 1) - 1
    if not neurons.graded:
        return [("sum at a LIF", 2**15 - 1), ("state of a LIF", payload)]
    limits = [("sum at a graded neuron", payload)]
    if neurons.kind == "ProdNeuron":  # it must fit 32 bits, and a payload once it is shifted
        limits.append(("product", min(payload << neurons.arguments["exp"], 2**31 - 1)))
    return limits


def out_of_range(circuit: Circuit) -> list[str]:
    """A sentence for each parameter that the chip cannot hold."""
    problems = [(n, problem) for n in circuit.neurons for problem in _of_neurons(n)]
    problems += [(s.target, problem) for s in circuit.synapses for problem in _of_synapses(s)]
    return list(dict.fromkeys(f"{circuit.owners[n][0][0]} needs {text}." for n, text in problems))


def doubts(circuit: Circuit) -> list[str]:
    """A sentence for each parameter that the chip may be unable to hold."""
    intervals = ((n, n.arguments.get("reset_interval", 0)) for n in circuit.neurons)
    return [
        f"{circuit.owners[neurons][0][0]} is reset every {interval} steps, and a chip may allow "
        f"only {_SURE_INTERVAL}."
        for neurons, interval in intervals
        if interval > _SURE_INTERVAL
    ]


def _of_neurons(neurons: Neurons) -> Iterator[str]:
    for name, value in neurons.arguments.items():
        low, high = _ARGUMENTS.get(name, (-np.inf, np.inf))
        if np.min(value) < low or np.max(value) > high:
            yield f"a {neurons.kind}'s {name} beyond {low:,} to {high:,}"
    if neurons.arguments.get("reset_interval", 1).bit_count() > 1:
        yield "a LIFReset whose interval is no power of two: use such a period"


def _of_synapses(synapses: Synapses) -> Iterator[str]:
    weights = synapses.weights.data
    mixed = weights.min() < 0 < weights.max()
    if abs(weights).max() > 255 or (mixed and (weights % 2).any()):
        yield "a weight beyond 8 bits"
    if not -MAX_SHIFT <= synapses.exponent <= _MOST_EXPONENT:
        yield f"a weight exponent of {synapses.exponent}"
    if synapses.delays is not None and synapses.delays.max() > MAX_DELAY:
        yield f"a delay of {synapses.delays.max()}, beyond {MAX_DELAY}: use a shorter period"
