"""The sequencer's state machine: what the network does in each iteration.

    idle → load the input, or resume from the last answer → run until the winners stop changing
         → *pin* the winners: bar all other codewords, so that the confidence is theirs alone
         → if that is low, load again with some codewords barred → send the best run

It changes state once in each iteration, at its *tick*. A `Driver` turns its state into the spikes
that a host would send, and writes back the similarities, the winners and the confidence. See
`logic` for *levels* and *registers*.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from lava_hrn.resonator.network import Factor, Network
from lava_hrn.resonator.restarts import around
from lava_hrn.spiking.resonator import Design
from lava_hrn.spiking.sequencer.link import Link, Message
from lava_hrn.spiking.sequencer.logic import Logic, Signal, stack
from lava_hrn.spiking.sequencer.restarts import Barring

#: The payloads for a confidence of 1, and for a prior of 1.
CERTAIN, FULL_GAIN = 2**13, 128
#: The time steps that logic is given to reach its new value, both before a tick and after it.
SETTLING = 13
#: The fields of a request that say what to do with its input, and the largest value of each.
COMMANDS = {"warm": 1, "judging": 1, "iterations": 10_000, "restarts": 100}


class Timing(NamedTuple):
    """The time steps at which the state machine acts on one kind of network.

    Attributes:
        period: The steps of an iteration.
        tick: The step at which the state changes. It may lie just beyond the iteration's end.
        pinning: The iterations that it takes to judge the winners.
        reach: While the winners are pinned, a position or an angle may still move by this many
            codewords.
        pause: The idle iterations after pinning, until the confidence has arrived.
        lag: The steps from the tick until an iteration's winners can be compared with the last
            ones. If it is not 0, the machine sees one iteration late that they have stopped
            changing.
    """

    period: int
    tick: int
    pinning: int
    reach: int
    pause: int = 0
    lag: int = 0


class Control:
    """The state machine's neurons. A signal over codewords has each factor's, one after another.

    Args:
        logic: Where to build it.
        link: Its requests have the `COMMANDS` and ``"gains"``.
        design: Its network, heads, patience and annealing.
        timing: When to act.
        restarts: The most that a request may ask for.

    Attributes:
        loading, resuming, running, pinned, judging: Flags for this iteration.
        count: The number of codewords.
        iteration, attempt: The iteration of this run, and the number of restarts so far; both from
            0.
        weights: Of the codewords in the first estimates, up to `FULL_GAIN`.
        barred: For each head and codeword, whether it is out of the contest.
        similarities, winners, confidence: Registers for the driver to write, by head.
    """

    def __init__(
        self, logic: Logic, link: Link, design: Design, timing: Timing, restarts: int
    ) -> None:
        self._logic, self._link, self._design, self._timing = logic, link, design, timing
        self._time, self.restarts, factors = timing.tick, restarts, design.network.factors
        self._commands = {name: link.held(name) for name in COMMANDS}
        self.judging, gains = self._commands["judging"], link.held("gains")
        self._modes = logic.register(3 + timing.pinning + timing.pause)
        self.loading, self.resuming, self.running = (self._modes[n] for n in range(3))
        self.pinned = self._modes[3 : 3 + timing.pinning].sum()
        self.iteration, self.attempt = logic.register(1), logic.register(1)
        self.count = len(gains)
        self.similarities, self.winners, self._best_winners = (
            logic.register(design.heads * self.count) for _ in range(3)
        )
        self.confidence = logic.register(design.heads)

        self._barring = Barring(logic, design.network, restarts, self.attempt)
        allowed = self._barring.allowed(
            logic.at_least(gains, 1), self._of_weakest(self._best_winners)
        )
        self.weights = logic.times(logic.times(gains, allowed), self._variation(), 2)
        near = [_neighbours(factor, timing.reach) for factor in factors.values()] * design.heads
        unpinned = self.winners.mapped(linalg.block_diag(*near)) + 1 - self.pinned
        self.barred = 1 - logic.at_least(2 * allowed + unpinned, 3)

    def finish(self, confident: float) -> None:
        """Add the changes of state, and have the link send the answer. Call it after the driver has
        connected. A run with the confidence `confident` is not restarted.
        """
        logic, commands, heads = self._logic, self._commands, self._design.heads
        tick, waiting = logic.tick(self._time), logic.register(1)
        logic.write(waiting, 1, self._link.ended)
        starting = logic.spike(self._time, waiting)
        logic.write(waiting, 0, starting)

        ended, converged, spent = self._follow_run(tick, starting)
        judged, best = self._modes[-1], logic.register(heads)
        better = logic.at_least(self.confidence.sum() - best.sum(), 1) + self._first()
        kept = logic.spike(self._time, logic.all_of(judged, logic.at_least(better, 1)))
        results = {"similarities": self.similarities, "iterations": self.iteration}
        results["converged"] = converged
        answer = {name: logic.register(len(signal)) for name, signal in results.items()}
        for name, register in answer.items():
            logic.write(register, results[name], kept)
        logic.write(self._best_winners, self.winners, kept)
        logic.write(best, self.confidence, kept)
        logic.write(best, 0, starting)

        levels = confident ** (1 + np.arange(self.restarts + 1) / 2)
        enough = logic.look_up(self.attempt, np.ceil(CERTAIN * levels))
        sure = (logic.at_least(c - enough, 0).sum() for c in (self.confidence, best))
        reasons = sum(logic.at_least(count, heads) for count in sure)
        done = logic.at_least(logic.at_least(self.attempt - commands["restarts"], 0) + reasons, 1)
        again = logic.all_of(judged, 1 - done)
        restarting = logic.spike(self._time, again)
        self._barring.note(self._of_weakest(self.winners), restarting, starting)
        logic.write(self.attempt, self.attempt + 1, restarting)
        logic.write(self.attempt, 0, starting)

        warm, stopping = logic.all_of(waiting, commands["warm"]), logic.all_of(self.running, ended)
        following = [waiting - warm + again, warm, self._modes[:3].sum() - stopping, stopping]
        following += [self._modes[pin] for pin in range(3, len(self._modes) - 1)]
        logic.write(self._modes, stack(following), tick)
        answer |= {"confidence": best, "runs": self.attempt + 1, "total": spent}
        self._link.send(answer, logic.spike(self._time + 1, logic.all_of(judged, done)))

    def _follow_run(self, tick: Signal, starting: Signal) -> tuple[Signal, Signal, Signal]:
        """Flags for whether this iteration ends the run and whether the run has converged; and the
        count of iterations over all runs.
        """
        logic, design = self._logic, self._design
        before, unchanged, spent = (logic.register(n) for n in (len(self.winners), 1, 1))
        beginning = logic.spike(self._time, self.loading + self.resuming)
        counting = logic.spike(self._time, self.running)
        staying = logic.all_of(self.winners, before).sum()
        same = logic.at_least(staying, design.heads * len(design.network.factors))
        streak = logic.times(unchanged + 1, same)
        comparing = logic.after(counting, self._timing.lag)
        for register, value, spike in (
            (before, self.winners, comparing),
            (unchanged, streak, comparing),
            (self.iteration, self.iteration + 1, counting),
        ):
            logic.write(register, value, spike)
            logic.write(register, 0, beginning)
        logic.write(spent, spent + self.running + self.pinned, tick)
        logic.write(spent, 0, starting)
        if self._timing.lag:  # the iteration that is under way is taken to change nothing
            still = logic.at_least(unchanged, max(design.patience - 1, 1))
        else:
            still = logic.at_least(streak, design.patience)
        settled = logic.all_of(still, logic.at_least(self.iteration, design.annealing))
        late = logic.at_least(self.iteration + 1 - self._commands["iterations"], 0)
        return logic.at_least(settled + late, 1), logic.at_least(unchanged, 1), spent

    def _first(self) -> Signal:
        return self._logic.at_least(-1 * self.attempt, 0)

    def _variation(self) -> Signal:
        """Each codeword's starting weight in each restart, in quarters. Only the first run's
        weights come from the host.
        """
        table = np.full((self.restarts + 1, self.count), 4)
        if self._design.start == "random":
            table[1:] = np.random.default_rng(0).integers(1, 5, table[1:].shape)
        return self._logic.look_up(self.attempt, table)

    def _of_weakest(self, by_head: Signal) -> Signal:
        """Of a signal with a part for each head, the part of the least confident head."""
        if (heads := self._design.heads) == 1:
            return by_head
        weakest = self._logic.first_largest(-1 * self.confidence)
        chosen = self._logic.all_of(by_head, weakest[np.repeat(np.arange(heads), self.count)])
        return chosen.mapped(np.tile(np.eye(self.count), heads))


def codeword_spans(network: Network) -> dict[str, slice]:
    """By factor, the slice that its codewords take in a vector of all the network's codewords."""
    return Message({name: len(factor.codebook) for name, factor in network.factors.items()}).spans


def _neighbours(factor: Factor, reach: int) -> np.ndarray:
    count = len(factor.codebook)
    return around(factor, np.eye(count), (reach + 0.5) / count)
