"""The timetable of a graded resonator."""

import numpy as np

from lava_hrn.spiking.graded.input import InputStage
from lava_hrn.spiking.graded.scaling import Held
from lava_hrn.spiking.stage import Stage
from lava_hrn.spiking.wiring import HOST, Terminal, Wiring

#: When, in the iteration that loads a scene, these feeds are sent.
LOADING = {"reset": 0, "clear": 0, "scene": 1}
#: A warm start binds the drifts at this step, when even stock Processes hold what was written.
_DRIFTING = 4


class Schedule:
    """Adds stages to a wiring one wave after another, and keeps the time.

    Attributes:
        triggers: When in an iteration each trigger feed spikes.
        arrivals: When the wave reaches each stage.
        descents: The triggers that send a partition's estimates down its bridge.
        drifts: When, in the iteration of a warm start, further triggers spike.
        written: When the feeds that carry whole vectors are sent.
        readings: When the payloads on some probes are to be read.
    """

    def __init__(self, wiring: Wiring, stock: bool) -> None:
        self.wiring, self._stock = wiring, stock
        self.time = 0
        self.triggers: dict[str, int] = {}
        self.arrivals: dict[str, int] = {}
        self.descents: list[str] = []
        self.drifts: dict[str, int] = {}
        self.written: dict[str, int] = {}
        self.readings: dict[str, int] = {}
        self._wires: list[tuple[Terminal, Terminal]] = []

    def begin(self, name: str, stage: Stage) -> Terminal:
        """Begin a wave at a stage that waits for a trigger from the host."""
        self.triggers[f"{name} trigger"] = self.time
        output = self.then(name, stage)
        self.wiring.feed(f"{name} trigger", Terminal(name, "s_trigger_in"))
        return output

    def beside(self, name: str, stage: Stage, target: Terminal) -> None:
        """Add a triggered stage whose output meets the wave at `target`, and takes no more time."""
        now, self.time = self.time, self.arrivals[target.stage] - self._latency(stage)
        self.wiring.connect(self.begin(name, stage), target)
        self.time = now

    def on_resuming(self, name: str, stage: Stage, target: Terminal) -> None:
        """Add a stage that drives `target`, and that only a warm start triggers."""
        self.wiring.connect(self.wiring.add(name, stage), target)
        self.wiring.feed(f"{name} trigger", Terminal(name, "s_trigger_in"))
        self.drifts[f"{name} trigger"] = self.arrivals[name] = _DRIFTING

    def then(self, name: str, stage: Stage, **sources: Terminal) -> Terminal:
        """Add the next stage of the wave."""
        output = self.wiring.add(name, stage, **sources)
        if "s_reset_in" in stage.inputs:
            self.wiring.feed("reset", Terminal(name, "s_reset_in"))
        self.arrivals[name] = self.time
        self.time += self._latency(stage)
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

    def read(self, name: str, source: Terminal) -> None:
        """End a wave at a probe, within the iteration."""
        self.wiring.probe(name, source)
        self.readings[name] = self.time
        self.time += 1

    def clear(self, name: str) -> None:
        """Empty a holding stage in the step before the wave reaches it."""
        self.triggers[f"{name} clear"] = self.arrivals[name] - 1
        self.wiring.feed(f"{name} clear", Terminal(name, "s_reset_in"))

    def wire_later(self, held: Held, target: Terminal) -> None:
        """Loops need wires from stages that are not there yet."""
        self._wires += [(source, target) for source in held.sources]

    def finish(self) -> None:
        """Add those wires, and note when each signal can matter."""
        wiring, sent = self.wiring, {**LOADING, **self.written, **self.triggers, **self.drifts}
        for wire in self._wires:
            wiring.connect(*wire)
        for source, target in wiring.wires:
            if source.stage == HOST and source.port in sent:
                time = sent[source.port]
            elif source.stage == HOST or (source, target) in self._wires:
                time = self.arrivals[target.stage]
            else:
                time = self.arrivals[source.stage] + 1
            wiring.timetable.setdefault(source, np.zeros(self.time, bool))[time % self.time] = True

    def _latency(self, stage: Stage) -> int:
        circuit = stage.circuit() if self._stock else None
        return circuit.latency if circuit else 1
