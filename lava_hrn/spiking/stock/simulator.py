"""A fast simulator of stock Processes, which gives the integers of Lava's fixed-point models."""

from collections.abc import Mapping

import numpy as np

from lava_hrn._checks import check_choice
from lava_hrn.errors import FixedPointOverflowError
from lava_hrn.spiking.arithmetic import OVERFLOW_POLICIES
from lava_hrn.spiking.circuit import Circuit, Neurons
from lava_hrn.spiking.stage import Port
from lava_hrn.spiking.stock import kernel
from lava_hrn.spiking.stock.ranges import Peak, limits_of
from lava_hrn.spiking.wiring import Runtime

#: How a synapse's weight exponent rounds: Lava's CPU models sum the products and round that down,
#: and output that was recorded on a Loihi 2 shows each product rounded half away from zero.
ROUNDINGS = ("cpu", "chip")

_KINDS = {"GradedVec": kernel.RELAY, "ProdNeuron": kernel.PRODUCT, "InvSqrt": kernel.INVERSE_ROOT}


class StockSimulator(Runtime):
    """Runs a `Circuit` on one core. Its ports are the feeds, and its outputs the probes.

    Args:
        circuit: What to run.
        inputs: Its ports, by name.
        rounding: One of `ROUNDINGS`.
        overflow: ``"error"`` raises when a value has left the chip's range. Either way such a value
            is treated as on the CPU, since what the chip does with it is not known.
    """

    def __init__(
        self,
        circuit: Circuit,
        inputs: Mapping[str, Port],
        rounding: str = "cpu",
        overflow: str = "count",
    ) -> None:
        self._nearest = check_choice("rounding", rounding, ROUNDINGS) == "chip"
        self._strict = check_choice("overflow", overflow, OVERFLOW_POLICIES) == "error"
        self._circuit, self._inputs, self.time = circuit, dict(inputs), 0
        sizes: dict[Neurons | str, int] = {name: port.size for name, port in inputs.items()}
        sizes |= {neurons: neurons.size for neurons in circuit.neurons}
        self._spans: dict[Neurons | str, slice] = {}
        count = 0
        for key, size in sizes.items():  # each begins a block
            self._spans[key] = slice(count, count + size)
            count += size + -size % kernel.BLOCK
        self._fed = self._spans[circuit.neurons[0]].start
        self._links = self._make_links(count)
        self._cells = self._make_cells(count, int(self._links.delay.max()))
        spans = (self._spans[neurons] for neurons in circuit.outputs.values())
        self._probes = np.array([n for span in spans for n in range(span.start, span.stop)], int)

    def run(self, steps: int, feeds: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        fed = np.zeros((steps, self._fed), np.int64)
        for name, values in feeds.items():
            fed[:, self._spans[name]] = values if self._inputs[name].graded else values != 0
        records = np.zeros((steps, len(self._probes)), np.int64)
        kernel.advance(
            self._cells, self._links, self._nearest, self.time, fed, self._probes, records
        )
        self.time += steps
        if self._strict and (peak := max(self.peaks(), key=lambda p: p.share)).share > 1:
            raise FixedPointOverflowError(str(peak))
        outputs = self._circuit.outputs
        parts = np.split(records, np.cumsum([neurons.size for neurons in outputs.values()])[:-1], 1)
        return {
            name: part if neurons.graded else part.astype(bool)
            for (name, neurons), part in zip(outputs.items(), parts, strict=False)
        }

    def write(self, name: str, voltages: np.ndarray) -> None:
        span = self._spans[self._circuit.variables[name]]
        self._cells.v[span] = voltages
        self._cells.stirred[0, span.start // kernel.BLOCK : -(-span.stop // kernel.BLOCK)] = True

    def read(self, name: str) -> np.ndarray:
        return self._cells.v[self._spans[self._circuit.variables[name]]].astype(np.int64)

    def peaks(self) -> list[Peak]:
        """For each population of each stage, the largest sum and state so far."""
        sums, states, found = self._cells.peaks, self._cells.states, []
        for neurons in self._circuit.neurons:
            first = self._spans[neurons].start
            for stage, size in self._circuit.owners[neurons]:
                for (what, limit), values in zip(limits_of(neurons), (sums, states), strict=False):
                    found.append(Peak(stage, what, int(values[first : first + size].max()), limit))
                first += size
        return found

    @property
    def overflows(self) -> dict[str, int]:
        """By stage, how many of its `peaks` are beyond the chip's range."""
        counts: dict[str, int] = {}
        for peak in self.peaks():
            counts[peak.stage] = counts.get(peak.stage, 0) + (peak.share > 1)
        return counts

    def _make_cells(self, count: int, longest_delay: int) -> kernel.Cells:
        blocks = count // kernel.BLOCK
        arrays = {name: np.zeros(blocks, np.int64) for name in kernel.Cells._fields[:7]}
        arrays |= {name: np.zeros(count, np.int32) for name in ("bias", "u", "v", "output")}
        arrays |= {name: np.zeros(count, np.int64) for name in ("peaks", "states")}
        for neurons in self._circuit.neurons:
            span, given = self._spans[neurons], neurons.arguments
            arrays["bias"][span] = np.left_shift(
                given.get("bias_mant", 0), given.get("bias_exp", 0)
            )
            arrays["v"][span] = given.get("v", 0)
            shared = {
                "kind": _KINDS.get(neurons.kind, kernel.LIF),
                "shift": given.get("exp", 0),
                "vth": given.get("vth", 0) << 6,
                **{name: given.get(name, 0) for name in ("du", "dv")},
                **{name: given.get(f"reset_{name}", 0) for name in ("interval", "offset")},
            }
            for name, value in shared.items():
                arrays[name][span.start // kernel.BLOCK : -(-span.stop // kernel.BLOCK)] = value
        inputs = np.zeros((longest_delay + 2, 2 * count), np.int32)
        stirred = np.zeros((longest_delay + 2, 2 * blocks), bool)
        stirred[0] = True
        return kernel.Cells(**arrays, inputs=inputs, stirred=stirred)

    def _make_links(self, count: int) -> kernel.Links:
        columns, slots = [], 0
        for synapses in self._circuit.synapses:
            if synapses.source not in self._spans:
                continue
            entries, exponent = synapses.weights.tocoo(), synapses.exponent
            weights = entries.data.astype(np.int64) << max(exponent, 0)
            if (shift := max(-exponent, 0)) and not (weights % (1 << shift)).any():
                weights, shift = weights >> shift, 0  # no rounding can tell the difference
            delays = np.zeros_like(weights) if synapses.delays is None else synapses.delays
            sums, slot = np.unique(entries.row + delays * np.int64(count), return_inverse=True)
            sources = self._spans[synapses.source].start + entries.col
            targets = self._spans[synapses.target].start + entries.row
            targets += count * (synapses.port == "a_in2")
            columns.append(
                [sources, targets, weights, np.full_like(weights, shift), delays, slots + slot]
            )
            slots += len(sums)
        sources, targets, weights, shifts, delays, slot = map(
            np.concatenate, zip(*columns, strict=True)
        )
        keys = 2 * sources + (shifts > 0)
        order = np.argsort(keys, kind="stable")
        bounds = np.searchsorted(keys[order], np.arange(2 * count + 1))
        return kernel.Links(
            first=bounds[::2].copy(),
            shifting=bounds[1::2].copy(),
            target=targets[order].astype(np.uint32),
            weight=weights[order].astype(np.int32),
            shift=shifts[order].astype(np.uint8),
            delay=delays[order].astype(np.uint8),
            slot=slot[order].astype(np.uint32),
            sums=np.zeros(slots, np.int64),
        )
