"""The sequencer's driver for a graded resonator: its triggers, biases and thresholds."""

import math

import numpy as np

from lava_hrn.resonator.network import Factor
from lava_hrn.spiking.graded.cleanup import floor_for
from lava_hrn.spiking.graded.code import to_payloads
from lava_hrn.spiking.graded.confidence import FULL_CONFIDENCE
from lava_hrn.spiking.graded.design import FIRST_WEIGHT, GradedDesign
from lava_hrn.spiking.graded.schedule import LOADING
from lava_hrn.spiking.sequencer.control import (
    CERTAIN,
    FULL_GAIN,
    SETTLING,
    Control,
    Timing,
    codeword_spans,
)
from lava_hrn.spiking.sequencer.driver import Driver
from lava_hrn.spiking.sequencer.link import Link
from lava_hrn.spiking.sequencer.logic import Logic, Signal
from lava_hrn.spiking.stock.assembly import Assembly
from lava_hrn.spiking.wiring import Terminal

#: The inhibition of a barred codeword: the largest weight, which outweighs any similarity.
_BARRING = 255 << 7
#: The steps from the control's tick until its new state can fire a trigger.
_FLAGS_SETTLE = 5
#: The steps from a cleanup's input until its winner can be compared with the last one.
_COMPARABLE = 10


class GradedDriver(Driver):
    """Runs one iteration straight after another.

    The control changes state when the last cleanup of an iteration gets its input. It then has
    until the first cleanup of the next iteration gets its own, so the network never waits for it.
    """

    def __init__(self, design: GradedDesign) -> None:
        self._design, schedule = design, design.schedule
        cleanups = (
            f"{p}{name} cleanup" for p in design.prefixes for name in design.network.factors
        )
        arrivals = [schedule.arrivals[name] for name in cleanups]
        first, tick = min(arrivals), max(arrivals)
        deciding = tick + _FLAGS_SETTLE, tick + SETTLING - first, _COMPARABLE + SETTLING
        period = max(schedule.cycle, *deciding)
        pause = math.ceil((max(schedule.readings.values()) + SETTLING - tick) / period)
        self.timing = Timing(period, tick, design.pinning, reach=1, pause=pause, lag=_COMPARABLE)
        self.judging = design.judging - design.pinning
        self.fields = {name: design.wiring.feeds[name].size for name in design.schedule.written}
        self.large = {}

    def encode(self, vector: np.ndarray) -> dict[str, np.ndarray]:
        memories = self._design.network.core.all_memories
        payloads = {f"{memory.name} memory": to_payloads(memory.vector) for memory in memories}
        return {"scene": to_payloads(vector), **payloads}

    def connect(self, logic: Logic, assembly: Assembly, link: Link, control: Control) -> None:
        design, schedule, tick = self._design, self._design.schedule, self.timing.tick

        def spike(time: int, when: Signal) -> Signal:
            """A spike at `time` if a flag is set. Flags change at the tick, so are read by then."""
            return logic.after(logic.spike(min(time, tick), when), max(time - tick, 0))

        feeds = {name: link.passing(name) for name in self.fields}
        feeds |= {"clear": link.begun, "reset": logic.spike(LOADING["reset"], control.loading)}
        beginning, working = control.loading + control.resuming, control.running + control.pinned
        for name, time in schedule.triggers.items():
            when = working + beginning if name in schedule.descents else working
            if "claim binding" in name:
                when = logic.all_of(when, 1 - control.judging)
            feeds[name] = spike(time, when)
        feeds |= {name: spike(t, control.resuming) for name, t in schedule.drifts.items()}

        first = logic.times(FIRST_WEIGHT // FULL_GAIN * control.weights, control.loading)
        biases = first - _BARRING * logic.all_of(control.barred, working)
        for head, prefix in enumerate(design.prefixes):
            for name, starts in design.network.core.starts.items():
                turns = np.eye(len(starts))[np.arange(control.restarts + 1) % len(starts)]
                chosen = logic.all_of(logic.look_up(control.attempt, turns), control.loading)
                feeds[f"{prefix}{name} start"] = logic.spike(LOADING["scene"], chosen)
            for name, span in codeword_spans(design.network).items():
                stage, factor = f"{prefix}{name} cleanup", design.network.factors[name]
                places = np.arange(span.start, span.stop) + head * control.count
                arrival = schedule.arrivals[stage]
                feeds[f"{prefix}{name} bias"] = logic.payload(arrival, biases[places])
                if factor.rule.annealing:
                    floor = self._floor(logic, control, factor)
                    feeds[f"{prefix}{name} floor"] = logic.payload(arrival, floor)
                for tap, register in (("kept", control.similarities), ("winner", control.winners)):
                    neurons, lag = assembly.parts[stage].taps[tap]
                    sampling = spike(arrival + lag, control.running)
                    logic.write(register[places], Signal.of(neurons), sampling)
            name = f"{prefix}confidence"
            confidence = Signal.of(assembly.output(Terminal(name)))
            shift = (FULL_CONFIDENCE // CERTAIN).bit_length() - 1
            scaled = logic.times(confidence, Signal({}, np.ones(1, int)), shift)
            sampling = spike(schedule.readings[name] + 1, control.pinned)
            logic.write(control.confidence[head], scaled, sampling)
        for name, signal in feeds.items():
            assembly.feed(name, signal.neurons)

    def _floor(self, logic: Logic, control: Control, factor: Factor) -> Signal:
        """A cleanup's threshold, which rises with each iteration and is highest while pinning."""
        rule, last = factor.rule, self._design.annealing
        index = logic.times(control.iteration, control.running)
        floors = [floor_for(rule.exponent_at(iteration)) for iteration in range(last + 1)]
        return logic.look_up(index + last * control.pinned, floors)
