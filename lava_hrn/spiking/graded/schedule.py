"""The timetable of a graded resonator."""

from collections.abc import Sequence

import numpy as np

from lava_hrn.spiking.graded.binding import GradedBindingStage
from lava_hrn.spiking.graded.input import InputStage
from lava_hrn.spiking.graded.scaling import Held
from lava_hrn.spiking.stage import Stage
from lava_hrn.spiking.wiring import HOST, Terminal, Wiring

#: When, in the iteration that loads a scene, these feeds are sent.
LOADING = {"reset": 0, "clear": 0, "scene": 1, "learn": 0}
#: A warm start binds the drifts at this step, when even stock Processes hold what was written.
_DRIFTING = 4


class Schedule:
    """Adds stages to a wiring, and begins each wave as soon as all that it reads is there.

    Attributes:
        stock: Whether stages take as long as their stock circuits, or else a step each.
        triggers: When in an iteration each trigger feed spikes.
        arrivals: When the wave reaches each stage.
        descents: The triggers that send a partition's estimates down its bridge.
        drifts: When, in the iteration of a warm start, further triggers spike.
        written: When the feeds that carry whole vectors are sent.
        readings: When the payloads on some probes are to be read.
        steps: Once it is finished, the steps until the last wave has ended.
        cycle: Likewise, the fewest from the start of one iteration to that of the next. That may
            begin while the last one is still being judged.
    """

    def __init__(self, wiring: Wiring, stock: bool) -> None:
        self.wiring, self.stock = wiring, stock
        self.triggers: dict[str, int] = {}
        self.arrivals: dict[str, int] = {}
        self.descents: list[str] = []
        self.drifts: dict[str, int] = {}
        self.written: dict[str, int] = {}
        self.readings: dict[str, int] = {}
        self.steps = self.cycle = 0
        self._ready: dict[str, int] = {}  # when each stage sends its answer to the wave
        self._reads: list[tuple[Terminal, Terminal, int]] = []  # of held vectors, with their times

    def begin(self, name: str, stage: GradedBindingStage, held: Sequence[Held]) -> Terminal:
        """Begin a wave at a binding of held vectors, which waits for a trigger."""
        lags = self._lags(stage)
        times = (
            self._latest(vector) - lag for vector, lag in zip(held, lags.values(), strict=True)
        )
        return self._triggered(name, stage, held, max(0, *times))

    def beside(
        self, name: str, stage: GradedBindingStage, held: Sequence[Held], target: Terminal
    ) -> None:
        """Add a binding whose output meets the wave at `target`, and takes no more time."""
        time = self.arrivals[target.stage] - self._latency(stage)
        self.wiring.connect(self._triggered(name, stage, held, time), target)

    def on_resuming(
        self, name: str, stage: GradedBindingStage, held: Sequence[Held], target: Terminal
    ) -> None:
        """Add a binding that drives `target`, and that only a warm start triggers."""
        self.wiring.connect(self._triggered(name, stage, held, _DRIFTING), target)
        self.drifts[f"{name} trigger"] = self.triggers.pop(f"{name} trigger")

    def then(self, name: str, stage: Stage, source: Terminal) -> Terminal:
        """Add the stage that the wave reaches from `source`."""
        output = self._add(name, stage, self._ready[source.stage])
        self.wiring.connect(source, Terminal(name, "s_in"))
        if "s_reset_in" in stage.inputs:
            self.wiring.feed("reset", Terminal(name, "s_reset_in"))
        return output

    def given(self, name: str, feed: str, size: int) -> Terminal:
        """Add a stage that holds a vector from the host, which clears it before it writes."""
        output = self.wiring.add(name, InputStage(np.zeros(size)))
        self.wiring.feed(feed, Terminal(name, "s_in"))
        self.wiring.feed("clear", Terminal(name, "s_reset_in"))
        self.written[feed] = LOADING["scene"]
        return output

    def on_loading(self, name: str, stage: Stage, target: Terminal) -> None:
        """Add a stage that drives `target`, and a feed of the same name to use while loading."""
        self.wiring.connect(self.wiring.add(name, stage), target)
        self.wiring.feed(name, Terminal(name, "s_in"))
        self.arrivals[name] = LOADING["scene"]

    def read(self, name: str, stage: Stage, **held: Held) -> None:
        """Add a stage that works all the time on held vectors, and a probe on it."""
        time = max(map(self._latest, held.values()))
        self.wiring.probe(name, self._add(name, stage, time))
        for port, vector in held.items():
            self._reads += [(source, Terminal(name, port), time) for source in vector.sources]
        self.readings[name] = self._ready[name]

    def clear(self, name: str) -> None:
        """Empty a holding stage in the step before the wave reaches it."""
        self.triggers[f"{name} clear"] = self.arrivals[name] - 1
        self.wiring.feed(f"{name} clear", Terminal(name, "s_reset_in"))

    def finish(self) -> None:
        """Add the wires from held vectors, which close the loops, and note when each can matter."""
        wiring, sent = self.wiring, {**LOADING, **self.written, **self.triggers, **self.drifts}
        self.steps = max(*self._ready.values(), *(time + 1 for time in self.readings.values()))
        for source, target, time in self._reads:
            wiring.connect(source, target)
            if source.stage in self._ready:
                # A vector that is read before it is written must come from the last iteration, and
                # one that is read after that must not yet have been cleared by the next.
                ahead = self._ready[source.stage] - time
                self.cycle = max(self.cycle, ahead if ahead > 0 else 2 - ahead)
        reads = {(source, target) for source, target, _ in self._reads}
        for source, target in wiring.wires:
            if source.stage == HOST and source.port in sent:
                time = sent[source.port]
            elif source.stage == HOST or (source, target) in reads:
                time = self.arrivals[target.stage]
            else:
                time = self.arrivals[source.stage] + 1
            wiring.timetable.setdefault(source, np.zeros(self.steps, bool))[time % self.steps] = 1

    def _triggered(
        self, name: str, stage: GradedBindingStage, held: Sequence[Held], time: int
    ) -> Terminal:
        output, self.triggers[f"{name} trigger"] = self._add(name, stage, time), time
        self.wiring.feed(f"{name} trigger", Terminal(name, "s_trigger_in"))
        for vector, (port, lag) in zip(held, self._lags(stage).items(), strict=True):
            self._reads += [(source, Terminal(name, port), time + lag) for source in vector.sources]
        return output

    def _add(self, name: str, stage: Stage, time: int) -> Terminal:
        self.arrivals[name], self._ready[name] = time, time + self._latency(stage)
        return self.wiring.add(name, stage)

    def _latest(self, held: Held) -> int:
        """When it was written in this iteration; 0 if it has not been."""
        return max(self._ready.get(source.stage, 0) for source in held.sources)

    def _lags(self, stage: GradedBindingStage) -> dict[str, int]:
        return {port: lag * self.stock for port, lag in stage.reading.items()}

    def _latency(self, stage: Stage) -> int:
        circuit = stage.circuit() if self.stock else None
        return circuit.latency if circuit else 1
