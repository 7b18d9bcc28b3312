"""The compiled loop of the simulator. It does work only where something has changed.

Each neuron keeps its last output, and each input the sum that it last got. When an output changes,
only the difference is sent on. Most neurons of a resonator hold a value or are silent, so that is
a small share of the work of computing every sum in every step.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np

FEED, RELAY, PRODUCT, INVERSE_ROOT, LIF = range(5)
#: Neurons are updated in blocks of this many, which share their kind and most of their parameters.
BLOCK = 16
_DECAY_BITS, _STATE_LIMIT = 12, 2**23


class Cells(NamedTuple):
    """The neurons. From `kind` to `offset` there is a value for each block, as Lava scales it.

    Attributes:
        bias, u, v, output: For each neuron.
        peaks, states: Its largest input so far; and its largest product, current or voltage.
        inputs: Row 0 has the sums at all first ports, then at all second ones. The other rows are
            a ring of the changes that delays hold back.
        stirred: For each of those rows and each block of it, whether something has changed.
    """

    kind: np.ndarray
    shift: np.ndarray
    du: np.ndarray
    dv: np.ndarray
    vth: np.ndarray
    interval: np.ndarray
    offset: np.ndarray
    bias: np.ndarray
    u: np.ndarray
    v: np.ndarray
    output: np.ndarray
    peaks: np.ndarray
    states: np.ndarray
    inputs: np.ndarray
    stirred: np.ndarray


class Links(NamedTuple):
    """The synapses, sorted by their source.

    Attributes:
        first: For each neuron, its first synapse. The last few of them shift, from `shifting` on.
        target: A column of `Cells.inputs`.
        slot: Where in `sums` the sum is kept that a CPU shifts as a whole.
    """

    first: np.ndarray
    shifting: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    shift: np.ndarray
    delay: np.ndarray
    slot: np.ndarray
    sums: np.ndarray


def _compiled(function: Any) -> Any:
    """With a cache on disk, unless numba can write neither beside this file nor in the home."""
    try:
        return numba.njit(function, cache=True)
    except RuntimeError:
        return numba.njit(function)


@_compiled
def advance(
    cells: Cells,
    links: Links,
    nearest: bool,
    time: int,
    feeds: np.ndarray,
    probes: np.ndarray,
    records: np.ndarray,
) -> None:
    """Run a step for each row of `feeds`, which are the outputs of the first blocks.

    Products are rounded to the `nearest`, or else sums are rounded down. `records` gets the
    outputs of the neurons in `probes`.
    """
    changed, before = np.empty((2, len(cells.output) + 1), np.int64)
    ring = len(cells.inputs) - 1
    rows = np.zeros(ring, np.uint64)  # by delay, the row of the inputs that a change goes to
    for step in range(len(feeds)):
        now = time + step
        count = _update(cells, now, feeds[step], changed, before)
        records[step] = cells.output[probes]
        for delay in range(1, ring):
            rows[delay] = 1 + (now + delay) % ring
        _send(cells, links, nearest, rows, changed[:count], before)
        _deliver(cells.inputs, cells.stirred, 1 + now % ring)


@_compiled
def _update(
    cells: Cells, now: int, feed: np.ndarray, changed: np.ndarray, before: np.ndarray
) -> int:
    """Step the blocks that may change. List the neurons whose outputs did, and what these were."""
    kinds, shifts, intervals, offsets = cells.kind, cells.shift, cells.interval, cells.offset
    du, dv, vth, bias, u, v = cells.du, cells.dv, cells.vth, cells.bias, cells.u, cells.v
    output, peaks, states, inputs = cells.output, cells.peaks, cells.states, cells.inputs[0]
    stirred, new, count, second = cells.stirred[0], np.zeros(BLOCK, np.int64), 0, len(output)
    for block in range(len(kinds)):
        kind, first = kinds[block], block * BLOCK
        if not (stirred[block] or stirred[len(kinds) + block] or kind == FEED):
            continue
        stirred[block] = stirred[len(kinds) + block] = False
        if kind == LIF:
            interval, moved = intervals[block], 0
            kept = 0 if interval and (now + 1) % interval == offsets[block] else 1  # Lava's time
            decay_u, decay_v, threshold = du[block] + 1, dv[block], vth[block]
            for i in range(BLOCK):
                n = _at(first + i)
                a = np.int64(inputs[n])
                current = _decayed(kept * u[n], decay_u) + (a << 6)
                voltage = _decayed(kept * v[n], decay_v) + _wrapped(current) + bias[n]
                peaks[n] = max(peaks[n], abs(a))
                states[n] = max(states[n], abs(current), abs(voltage))
                new[i] = voltage > threshold
                voltage = 0 if voltage > threshold else max(voltage, 1 - _STATE_LIMIT)
                current = _wrapped(current)
                moved |= (current ^ u[n]) | (voltage ^ v[n])
                moved |= (current | voltage | a | bias[n]) * interval  # a reset would change it
                u[n], v[n] = current, voltage
            stirred[block] = moved != 0
        elif kind == PRODUCT:
            shift = shifts[block]
            for i in range(BLOCK):
                n = _at(first + i)
                a, b = np.int64(inputs[n]), np.int64(inputs[_at(second + first + i)])
                peaks[n], states[n] = max(peaks[n], abs(a), abs(b)), max(states[n], abs(a * b))
                new[i] = np.int64(np.int32(a * b)) >> shift
        elif kind == FEED:
            new[:] = feed[first : first + BLOCK]
        else:
            for i in range(BLOCK):
                n = _at(first + i)
                new[i] = inputs[n]
                peaks[n] = max(peaks[n], abs(new[i]))
            if kind == INVERSE_ROOT:
                new[0] = _inverse_root(new[0])
        for i in range(BLOCK):
            n = _at(first + i)
            changed[_at(count)], before[_at(count)] = n, output[n]
            count += new[i] != output[n]
            output[n] = new[i]
    return count


@_compiled
def _send(
    cells: Cells,
    links: Links,
    nearest: bool,
    rows: np.ndarray,
    changed: np.ndarray,
    before: np.ndarray,
) -> None:
    output, inputs, stirred = cells.output, cells.inputs, cells.stirred
    first, shifting, targets, weights = links.first, links.shifting, links.target, links.weight
    shifts, delays, slots, sums = links.shift, links.delay, links.slot, links.sums
    for place in range(len(changed)):
        n, old = _at(changed[place]), before[place]
        new = np.int64(output[n])
        for index in range(first[n], shifting[n]):
            s = _at(index)
            row, target = rows[delays[s]], targets[s]
            inputs[row, target] += weights[s] * (new - old)
            stirred[row, _at(target // BLOCK)] = True
        for index in range(shifting[n], first[changed[place] + 1]):
            s = _at(index)
            row, target, weight, shift = rows[delays[s]], targets[s], weights[s], shifts[s]
            if nearest:
                change = _rounded(weight * new, shift) - _rounded(weight * old, shift)
            else:
                total = sums[slots[s]]
                sums[slots[s]] = total + weight * (new - old)
                change = (sums[slots[s]] >> shift) - (total >> shift)
            inputs[row, target] += change
            stirred[row, _at(target // BLOCK)] = True


@_compiled
def _deliver(inputs: np.ndarray, stirred: np.ndarray, row: int) -> None:
    sums, due, marks = inputs[0], inputs[row], stirred[row]
    for block in range(len(marks)):
        if marks[block]:
            marks[block], stirred[0, block] = False, True
            for i in range(BLOCK):
                n = _at(block * BLOCK + i)
                sums[n], due[n] = sums[n] + due[n], 0


@_compiled
def _at(index: int) -> np.uint64:
    """An index that need not be tested for counting from the end."""
    return np.uint64(index)


@_compiled
def _wrapped(current: Any) -> Any:
    return current - 2 * _STATE_LIMIT * ((current > _STATE_LIMIT) - (current <= -_STATE_LIMIT))


@_compiled
def _rounded(product: int, shift: int) -> int:
    """Over 2^shift, with halves going away from zero."""
    return (product + (1 << shift - 1) - (product < 0)) >> shift


@_compiled
def _decayed(value: Any, decay: int) -> Any:
    kept = abs(value) * ((1 << _DECAY_BITS) - decay) >> _DECAY_BITS
    return kept if value >= 0 else -kept


@_compiled
def _inverse_root(value: int) -> int:
    """2^18 / √value as Lava's ``InvSqrt`` has it: a guess from the leading bit, then five steps
    of Goldschmidt's method, with 12 bits after the point.
    """
    if value <= 0:
        return 0
    leading = int(math.log2(value)) % 24
    root = int(4096 / (2 ** ((leading - 12) / 2) * 1.238982962))
    factor = 2 * root
    for _ in range(5):
        value = (value * factor >> 13) * factor >> 13
        factor = 3 * 4096 - value
        root = root * factor >> 13
    return root
