"""An exported circuit in Brian2. Only the file is used, so this is also a model for other ports."""

import os
import zipfile
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lava_hrn._checks import check_array
from lava_hrn._optional import import_extra
from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.loihi.export import FORMAT, FORMAT_VERSION

_PARAMETERS = ("shift", "bias", "threshold", "du", "dv", "v", "reset_interval", "reset_offset")
_GOLDSCHMIDT = """
x = floor(floor(x * f / 8192) * f / 8192)
f = 12288 - x
y = floor(y * f / 8192)
"""
#: By kind, from the sums `a` and `b` at its ports. Brian's doubles hold these integers exactly.
_UPDATES = {
    "input": "out = feed(t, i)",
    "relay": "out = a",
    "product": "out = floor(a * b / 2**shift)",
    "inverse root": "x = clip(a, 1, inf)\n"
    "y = floor(4096 / (2**((floor(log(x + 0.5) / log(2)) % 24 - 12) / 2) * 1.238982962))\n"
    f"f = 2 * y{5 * _GOLDSCHMIDT}out = y * int(a > 0)",
    "lif": """
due = (timestep(t, dt) + 1) % clip(reset_interval, 1, inf) == reset_offset
kept = 1 - int(reset_interval > 0 and due)
u = int(kept * u * (4096 - du) / 4096) + 64 * a
v = int(kept * v * (4096 - dv) / 4096) + u + bias
out = int(v > threshold)
v = (1 - out) * clip(v, 1 - 2**23, inf)
""",
}
#: Each product is rounded to the nearest, and a half away from zero, as on the chip.
_SYNAPSE = "w : 1\n{}_post = sign(w * out_pre) * floor(abs(w * out_pre) + 0.5) : 1 (summed)"


def replay_in_brian2(path: str | os.PathLike[str], feed: ArrayLike) -> np.ndarray:
    """Run a file from `export_circuit` in Brian2, which the ``brian2`` extra installs.

    Args:
        path: The file.
        feed: ``(steps, inputs)``, what the input neurons send.

    Returns:
        ``(steps, outputs)``, what the output neurons send.
    """
    circuit, rows = _read(path), check_array("feed", feed, 2)
    kind = circuit["kind"]
    if rows.shape[1] != (inputs := np.count_nonzero(kind == 0)):
        raise ValidationError("feed", f"must be (steps, {inputs}), not {rows.shape}")
    brian = import_extra("brian2", "brian2", "replaying a circuit")
    source, target, port, weight, count = _without_delays(circuit)
    clock = brian.Clock(brian.ms)
    model = "\n".join(f"{name} : 1" for name in ("a", "b", "u", "out", *_PARAMETERS))
    neurons = brian.NeuronGroup(count, model, clock=clock)
    for name in _PARAMETERS:
        getattr(neurons, name)[: len(kind)] = circuit[name]
    spans = [(name, *np.searchsorted(kind, [k, k + 1])) for k, name in enumerate(circuit["kinds"])]
    parts: list[Any] = [neurons]
    for name, start, stop in [*spans, ("relay", len(kind), count)]:
        if stop > start:
            neurons[start:stop].run_regularly(_UPDATES[name], when="after_groups")
    for number, name in enumerate("ab"):
        if (own := port == number).any():
            parts.append(brian.Synapses(neurons, neurons, _SYNAPSE.format(name), clock=clock))
            parts[-1].connect(i=source[own], j=target[own])
            parts[-1].w = weight[own]
    monitor = brian.StateMonitor(neurons, "out", record=circuit["outputs"], when="end")
    names = {"feed": brian.TimedArray(rows, brian.ms)}
    brian.Network(*parts, monitor).run(len(rows) * brian.ms, namespace=names)
    return np.array(monitor.out, np.int64).T


def _without_delays(circuit: dict[str, np.ndarray]) -> tuple[Any, ...]:
    """The synapses' sources, targets, ports and weights, and the number of neurons.

    Brian's own delays would deliver the payload that a source has on arrival. So each delayed
    source gets a chain of further relays, and its synapses begin along that.
    """
    source, delay, count = circuit["source"], circuit["delay"], len(circuit["kind"])
    lengths = np.zeros(count, int)
    np.maximum.at(lengths, source, delay)
    starts, relays = count + np.cumsum(lengths) - lengths, count + np.arange(lengths.sum())
    before = relays - 1
    before[starts[lengths > 0] - count] = np.flatnonzero(lengths)
    return (
        np.concatenate([np.where(delay, starts[source] + delay - 1, source), before]),
        np.concatenate([circuit["target"], relays]),
        np.concatenate([circuit["port"], 0 * relays]),
        np.concatenate([circuit["weight"] * 2.0 ** circuit["exponent"], np.ones(len(relays))]),
        count + len(relays),
    )


def _read(path: str | os.PathLike[str]) -> dict[str, np.ndarray]:
    try:
        with np.load(path) as file:
            circuit = dict(file)
        is_ours, version = circuit["format"] == FORMAT, int(circuit["version"])
    except OSError as error:
        raise ReadError(f"{path} cannot be read: {error.strerror}") from error
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise ReadError(f"{path} is not a whole lava-hrn circuit") from error
    if not is_ours or version > FORMAT_VERSION:
        raise ReadError(f"{path} is no lava-hrn circuit, or is from a newer lava-hrn")
    return circuit
