"""The direct runtime: a wiring stepped in this process, spike for spike as on Lava."""

import copy
from collections.abc import Mapping

import numpy as np

from lava_hrn.spiking.arithmetic import Arithmetic
from lava_hrn.spiking.stage import Signals
from lava_hrn.spiking.wiring import HOST, Runtime, Terminal, Wiring


class Stepper(Runtime):
    """Runs a `Wiring` without Lava.

    Args:
        wiring: What to run.
        precision, overflow: See `Arithmetic`.
        count_spikes: Keep `spike_counts`.

    Attributes:
        stages: By name, with their present state.
        time: The steps run so far.
        spike_counts: For each output and feed, how often each neuron has spiked.
    """

    def __init__(
        self,
        wiring: Wiring,
        precision: str = "fixed",
        overflow: str = "count",
        count_spikes: bool = False,
    ) -> None:
        self.stages = {name: copy.copy(stage) for name, stage in wiring.stages.items()}
        for name, stage in self.stages.items():
            stage.start(Arithmetic(precision, overflow, repr(name)))
        self.time = 0
        senders = {HOST: wiring.feeds} | {name: s.outputs for name, s in self.stages.items()}
        self.spike_counts: dict[Terminal, np.ndarray] = {
            Terminal(name, output): np.zeros(port.size, int)
            for name, outputs in senders.items()
            for output, port in outputs.items()
            if count_spikes
        }
        self._wiring, self._arithmetic = wiring, Arithmetic(precision)
        self._sent = {name: stage.first_output() for name, stage in self.stages.items()}
        self._sources = {
            name: [
                (*source, target.port) for source, target in wiring.wires if target.stage == name
            ]
            for name in [*self.stages, HOST]
        }

    @property
    def overflows(self) -> dict[str, int]:
        return {name: stage.arithmetic.overflows for name, stage in self.stages.items()}

    def run(self, steps: int, feeds: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        dtypes = {True: self._arithmetic.dtype, False: bool}
        records: dict[str, np.ndarray] = {
            name: np.zeros((steps, port.size), dtypes[port.graded])
            for name, port in self._wiring.probes.items()
        }
        fed: list[dict[str, np.ndarray]] = [{} for _ in range(steps)]
        for name, rows in feeds.items():
            for step in np.flatnonzero(rows.any(axis=1)):
                fed[step][name] = rows[step].astype(dtypes[self._wiring.feeds[name].graded])
        for step in range(steps):
            self._sent[HOST] = fed[step]
            for (stage, port), counts in self.spike_counts.items():
                counts += self._sent[stage].get(port, 0) != 0
            for name, signal in self._received(HOST).items():
                records[name][step] = signal
            self._sent = {
                name: stage.step(self.time, self._received(name))
                for name, stage in self.stages.items()
            }
            self.time += 1
        return records

    def _received(self, name: str) -> Signals:
        signals: dict[str, np.ndarray] = {}
        for stage, output, port in self._sources[name]:
            signal = self._sent[stage].get(output)
            if signal is not None:
                signals[port] = signals[port] + signal if port in signals else signal
        return signals
