"""The graded resonator: any network of factors and bridges, with any number of heads."""

import itertools
from collections.abc import Mapping

import numpy as np

from lava_hrn._checks import check_choice, check_int
from lava_hrn.errors import ValidationError
from lava_hrn.limits import check_memory
from lava_hrn.resonator.network import Network
from lava_hrn.resonator.readout import Arrays
from lava_hrn.spiking.graded.cleanup import SIMILARITY_BOUND, floor_for
from lava_hrn.spiking.graded.code import to_payloads
from lava_hrn.spiking.graded.confidence import FULL_CONFIDENCE
from lava_hrn.spiking.graded.head import Head
from lava_hrn.spiking.graded.scaling import Held
from lava_hrn.spiking.graded.schedule import LOADING, Schedule
from lava_hrn.spiking.resonator import Design
from lava_hrn.spiking.wiring import Terminal, Wiring

#: The bias by which a codeword of weight 1 enters a first estimate.
FIRST_WEIGHT = SIMILARITY_BOUND // 4


class GradedDesign(Design):
    """A network in graded spikes: stages that hold each estimate, and bindings.

    A trigger sends one wave of spikes from a binding, through a cleanup or over a bridge, to the
    stage that holds the result. The next trigger comes when that has arrived, so the modules are
    updated in turn, as in the rate model. A last wave multiplies the estimates, and a neuron
    sends the confidence.

    Args:
        network: Its rules must rectify, normalise by L2, have no noise and an exponent from 1.
        heads: Each head sees the input less what the others explain.
        start: The first estimates: the ``"mean"`` of each codebook, or a ``"random"`` mixture.
        patience: A run ends when the answer has stayed the same for this many iterations.
        stock: Space the triggers for the latencies of the stock-Process models.
        plastic: By name, the factors whose codebooks learn, each with the `memory` of its
            `PlasticCleanup`. See `SpikingResonator.learn`.

    Attributes:
        schedule: When each wave is where.
        prefixes: With what the names of each head's stages begin.
    """

    pinning, judging = 1, 3

    def __init__(
        self,
        network: Network,
        *,
        heads: int = 1,
        start: str = "mean",
        patience: int = 3,
        stock: bool = False,
        plastic: Mapping[str, int] | None = None,
    ) -> None:
        self.network, self.stock, self.heads = network, stock, check_int("heads", heads, 1, 64)
        self.start = check_choice("start", start, ("mean", "random"))
        self.patience = check_int("patience", patience)
        _check_network(network, heads)
        for name in (plastic := dict(plastic or {})):
            if (
                stock
                or heads > 1
                or network.factors[check_choice("plastic", name, network.factors)].offsets
            ):
                raise ValidationError(
                    "plastic", "needs one head, the library's own models, and registered=False"
                )
        self._options = {"heads": heads, "start": start, "patience": patience, "plastic": plastic}
        self.annealing = max(factor.rule.annealing for factor in network.factors.values())
        core, self.wiring = network.core, Wiring()
        self.schedule = schedule = Schedule(self.wiring, stock)
        scene = schedule.given("input", "scene", core.dimensions)
        for memory in core.all_memories:
            schedule.given(f"{memory.name} memory", f"{memory.name} memory", memory.vector.size)
        self.prefixes = [f"head {head} " for head in range(heads)] if heads > 1 else [""]
        claims = [Terminal(f"{prefix}claim") for prefix in self.prefixes if heads > 1]
        for prefix in self.prefixes:
            others = [claim for claim in claims if claim.stage != f"{prefix}claim"]
            share = Held((scene, *others), core.shape)
            head = Head(schedule, prefix, plastic)
            head.partition(core, share, explains=heads > 1)
            if heads > 1:
                head.claim(core, share)
            head.judge(core, share, network.strictness)
        schedule.finish()
        self.steps = schedule.steps

    def load(self, vector: np.ndarray, weights: Arrays) -> tuple[int, Arrays]:
        """An iteration that resets every state, writes the input, and has the first estimates
        arrive as biases. Only the waves that go down a bridge are triggered.
        """
        feeds = self._writing(vector, self.schedule.descents)
        feeds["reset"][LOADING["reset"]] = 1
        for name in self.network.factors:
            self._send(feeds, name, "bias", np.rint(weights[name] * FIRST_WEIGHT))
        for prefix, (name, starts) in itertools.product(
            self.prefixes, self.network.core.starts.items()
        ):
            feeds[f"{prefix}{name} start"][LOADING["scene"]] = weights.get(
                name, np.eye(len(starts))
            )[0]
        self._set_floors(feeds, 0)
        return self.steps, feeds

    def resume(self, vector: np.ndarray) -> tuple[int, Arrays]:
        """An iteration that writes the input, binds each drift to its estimate, and sends the
        result down the bridges.
        """
        schedule = self.schedule
        return self.steps, self._writing(vector, [*schedule.drifts, *schedule.descents])

    def learn(self) -> tuple[int, Arrays]:
        """An iteration without triggers, in which one spike reaches the plastic cleanups."""
        if "learn" not in (feeds := self._silence()):
            return super().learn()
        feeds["learn"][LOADING["learn"]] = 1
        return self.steps, feeds

    def drive(self, priors: Arrays, iteration: int | None = 0) -> Arrays:
        """The triggers. A codeword whose prior is 0 is inhibited as its similarity arrives.

        While a given answer is judged, the exponents are the final ones and no head claims ink.
        """
        feeds = self._silence()
        for trigger, time in self.schedule.triggers.items():
            feeds[trigger][time] = iteration is not None or "claim binding" not in trigger
        for name in priors.keys() & self.network.factors.keys():
            self._send(feeds, name, "bias", -SIMILARITY_BOUND * (priors[name] == 0))
        self._set_floors(feeds, self.annealing if iteration is None else iteration)
        return feeds

    def read(self, records: Arrays) -> Arrays:
        return {
            name: np.array(
                [records[f"{prefix}{name} similarity"].max(axis=0) for prefix in self.prefixes]
            )
            for name in self.network.factors
        }

    def confidence(self, records: Arrays, similarities: Arrays) -> np.ndarray:
        """The payload of each head's confidence neuron."""
        payloads = [records[name][time, 0] for name, time in self.schedule.readings.items()]
        return np.clip(np.array(payloads) / FULL_CONFIDENCE, 0, 1)

    def _writing(self, vector: np.ndarray, triggers: list[str]) -> dict[str, np.ndarray]:
        """The feeds that replace the input and the memories, with some triggers."""
        feeds, times = self._silence(), self.schedule.triggers | self.schedule.drifts
        feeds["clear"][LOADING["clear"]] = 1
        feeds["scene"][LOADING["scene"]] = to_payloads(vector)
        for memory in self.network.core.all_memories:
            feeds[f"{memory.name} memory"][LOADING["scene"]] = to_payloads(memory.vector)
        for trigger in triggers:
            feeds[trigger][times[trigger]] = 1
        return feeds

    def _set_floors(self, feeds: dict[str, np.ndarray], iteration: int) -> None:
        for name, factor in self.network.factors.items():
            if factor.rule.annealing:
                self._send(feeds, name, "floor", floor_for(factor.rule.exponent_at(iteration)))

    def _send(
        self, feeds: dict[str, np.ndarray], factor: str, feed: str, payloads: np.ndarray | int
    ) -> None:
        """Have `payloads` meet the wave at a factor's cleanup: one row for all heads, or each."""
        for prefix, row in zip(self.prefixes, itertools.cycle(np.atleast_2d(payloads))):
            time = self.schedule.arrivals[f"{prefix}{factor} cleanup"]
            feeds[f"{prefix}{factor} {feed}"][time] = row

    def _silence(self) -> dict[str, np.ndarray]:
        feeds = self.wiring.feeds.items()
        return {name: np.zeros((self.steps, port.size), np.int32) for name, port in feeds}


def _check_network(network: Network, heads: int) -> None:
    if len(network.core.modules) + len(network.core.memories) < 2:
        raise ValidationError("network", "needs at least two factors")
    network.refuse_own_code()
    for name, factor in network.factors.items():
        rule = factor.rule
        if rule.noise or not rule.rectify or rule.normalize != "l2" or rule.exponent < 1:
            raise ValidationError(
                "rule",
                f"of {name!r} cannot run in graded spikes, which always rectify, normalise by L2, "
                "have no noise and need an exponent of at least 1",
            )
    tables = sum(factor.codebook.table.size for factor in network.factors.values())
    products = len(network.factors) ** 2 * network.dimensions
    size = heads * 200 * (tables + products)
    check_memory("the graded network", size, "Use fewer or smaller templates.")
