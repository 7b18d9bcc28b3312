"""The graded resonator's triggers, biases and floors, from the sequencer."""

import numpy as np

from lava_hrn.resonator.network import Factor
from lava_hrn.spiking.graded.cleanup import floor_for
from lava_hrn.spiking.graded.code import to_payloads
from lava_hrn.spiking.graded.confidence import FULL_CONFIDENCE
from lava_hrn.spiking.graded.design import FIRST_WEIGHT, GradedDesign
from lava_hrn.spiking.graded.schedule import LOADING
from lava_hrn.spiking.sequencer.control import CERTAIN, FULL_GAIN, SETTLING, Control, codeword_spans
from lava_hrn.spiking.sequencer.driver import Driver
from lava_hrn.spiking.sequencer.link import Receiver
from lava_hrn.spiking.sequencer.logic import Logic, Signal
from lava_hrn.spiking.stock.assembly import Assembly
from lava_hrn.spiking.wiring import Terminal

#: The strongest synapse, which is as good as the bound on a similarity.
_BARRING = 255 << 7


class GradedDriver(Driver):
    """Each iteration of the design is followed by a pause, in which the control decides."""

    reach = 1

    def __init__(self, design: GradedDesign) -> None:
        self._design = design
        self.time = design.steps + SETTLING
        self.period = self.time + SETTLING + 2
        self.pinning, self.judging = design.pinning, design.judging - design.pinning
        self.fields = {name: design.wiring.feeds[name].size for name in design.schedule.written}

    def encode(self, vector: np.ndarray) -> dict[str, np.ndarray]:
        memories = self._design.network.core.all_memories
        payloads = {f"{memory.name} memory": to_payloads(memory.vector) for memory in memories}
        return {"scene": to_payloads(vector), **payloads}

    def connect(
        self, logic: Logic, assembly: Assembly, receiver: Receiver, control: Control
    ) -> None:
        design, schedule = self._design, self._design.schedule
        feeds = {name: receiver.passing(name) for name in self.fields}
        feeds |= {"clear": receiver.begun, "reset": logic.spike(LOADING["reset"], control.loading)}
        beginning, working = control.loading + control.resuming, control.running + control.pinned
        for name, time in schedule.triggers.items():
            when = working + beginning if name in schedule.descents else working
            if "claim binding" in name:
                when = logic.all_of(when, 1 - control.judging)
            feeds[name] = logic.spike(time, when)
        feeds |= {name: logic.spike(t, control.resuming) for name, t in schedule.drifts.items()}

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
                    spike = logic.spike(arrival + lag, control.running)
                    logic.write(register[places], Signal.of(neurons), spike)
            name = f"{prefix}confidence"
            confidence = Signal.of(assembly.output(Terminal(name)))
            shift = (FULL_CONFIDENCE // CERTAIN).bit_length() - 1
            scaled = logic.times(confidence, Signal({}, np.ones(1, int)), shift)
            logic.write(control.confidence[head], scaled, logic.tick(schedule.readings[name] + 1))
        for name, signal in feeds.items():
            assembly.feed(name, signal.neurons)

    def _floor(self, logic: Logic, control: Control, factor: Factor) -> Signal:
        """The first floor while loading, the last while pinning or judging, else by iteration."""
        rule, last = factor.rule, self._design.annealing
        index = logic.times(control.iteration + last * control.judging, control.running)
        floors = [floor_for(rule.exponent_at(iteration)) for iteration in range(last + 1)]
        return logic.look_up(index + last * control.pinned, floors)
