"""The stages of one graded resonator."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lava_hrn.resonator.memory import Memory
from lava_hrn.resonator.network import Bridge, Factor, Network
from lava_hrn.spiking.graded.binding import GradedBindingStage, Operand, Shape
from lava_hrn.spiking.graded.cleanup import OUTPUT_BOUND, TOTAL_WEIGHT, GradedCleanupStage
from lava_hrn.spiking.graded.code import UNIT, to_payloads
from lava_hrn.spiking.graded.confidence import ConfidenceStage
from lava_hrn.spiking.graded.input import InputStage
from lava_hrn.spiking.graded.layers import INNER_BOUND, Layers, LayersStage
from lava_hrn.spiking.graded.normalize import NormalizeStage
from lava_hrn.spiking.graded.plastic import PlasticCleanupStage
from lava_hrn.spiking.graded.scaling import Held, expected_peak, plan_product
from lava_hrn.spiking.graded.schedule import Schedule
from lava_hrn.spiking.graded.transforms import crossing, encoding
from lava_hrn.spiking.wiring import Terminal
from lava_hrn.vsa.codebooks import Codebook

#: A constant payload is at most this, which two 7-bit weights can write.
_CONSTANT = 2**13


class Head:
    """Lays out one copy of a network on a schedule. Its stages' names begin with `prefix`.

    `plastic` is as for `GradedDesign`.
    """

    def __init__(self, schedule: Schedule, prefix: str, plastic: Mapping[str, int]) -> None:
        self._schedule, self._prefix, self._plastic = schedule, prefix, plastic
        self._originals: dict[str, Held] = {}
        self._inputs: dict[str, Held] = {}
        self._models: dict[Network, Held] = {}

    def partition(
        self, network: Network, scene: Held, explains: bool, judged: bool = True
    ) -> list[Held]:
        """Update each module in turn, and return their estimates and the memories.

        If it `explains` the input away, or is where answers are `judged`, its factors also hold
        their codewords as these appear in the input.
        """
        estimates = [
            Held(
                (Terminal(f"{self._prefix}{module.name} estimate"),),
                network.shape_of(module),
                *([expected_peak(module.codebook)] if isinstance(module, Factor) else []),
            )
            for module in network.modules
        ]
        estimates += map(_held, network.memories)
        judges = judged and network.judged_bridge is None
        newest = estimates[len(network.modules) - 1]
        for module, own in zip(network.modules, estimates, strict=False):
            others = [estimate for estimate in estimates if estimate is not own]
            ordered, operands, bound = self._plan(scene, others, own.shape, True, newest)
            unbound = self._binding(f"{module.name} binding", scene, ordered, operands, own.shape)
            newest = own
            self._originals[module.name] = own
            if isinstance(module, Bridge):
                behind = judged and module is network.judged_bridge
                differs = any(factor.generative for factor in module.inner.factors.values())
                originals = explains or (judges and differs)
                self._bridge(network, module, unbound, bound, originals, behind)
            else:
                self._factor(module, unbound, bound)
                if module.rule.inhibition:
                    self._inhibit(module, own, [scene, *others], operands)
                if module.drift:
                    self._drift(own, module.drift)
                if (explains or judges) and module.name not in self._plastic:
                    self._original(module, network.as_registered(module))
        return estimates

    def judge(self, network: Network, scene: Held, strictness: int) -> None:
        """Compare the input with the product of the estimates; see `judging.confidence`."""
        if bridge := network.judged_bridge:
            self.judge(bridge.inner, self._inputs[bridge.name], strictness)
            return
        schedule, name = self._schedule, f"{self._prefix}confidence"
        if len(scene.sources) > 1:  # a head's share, which has any norm
            scalar = (1,) * len(scene.shape)
            one = Held((schedule.wiring.add(f"{name} unit", InputStage([1])),), scalar)
            pulse = self._binding(
                "share binding", scene, [one], [Operand(scalar, shift=15)], scene.shape
            )
            scene = self._hold("share", pulse, scene.shape)
        stage = ConfidenceStage(network.dimensions, strictness)
        schedule.read(name, stage, s_in=scene, s_model_in=self._model(network))

    def claim(self, network: Network, share: Held) -> None:
        """Hold the negative of what this head explains: its model, fitted to its share."""
        schedule, name = self._schedule, f"{self._prefix}claim"
        model = self._model(network)
        # The two shifts divide by the model's squared norm, 2^29.
        scalar = (1,) * len(network.shape)
        overlap = self._binding("overlap", share, [model], [Operand(model.shape, True, 14)], scalar)
        negation = Layers([-np.eye(2)], 1, 1, gains=[1])  # a gain of 254/256
        negated = schedule.then(f"{name} negation", LayersStage(negation), overlap)
        gain = Held((schedule.then(f"{name} gain", InputStage([0]), negated),), scalar)
        fitted = self._binding(
            "claim binding", model, [gain], [Operand(scalar, shift=15)], model.shape
        )
        schedule.then(name, InputStage(np.zeros(network.dimensions)), fitted)
        schedule.clear(f"{name} gain")
        schedule.clear(name)

    def _model(self, network: Network) -> Held:
        """The normalised product of a partition's codewords, as they appear in the input."""
        if network not in self._models:
            name = f"{network.modules[-1].name} model"
            terms = self._terms(network)
            product, _ = self._bound(f"{name} binding", terms, network.shape, OUTPUT_BOUND)
            self._models[network] = self._hold(name, product, network.shape)
        return self._models[network]

    def _factor(self, factor: Factor, unbound: Terminal, bound: float) -> None:
        schedule, name, rule = self._schedule, self._prefix + factor.name, factor.rule
        memory, annealed = self._plastic.get(factor.name), rule.annealing > 0
        cleanup = (
            GradedCleanupStage(factor.codebook, rule.exponent, bound, annealed)
            if memory is None
            else PlasticCleanupStage(factor.codebook, rule.exponent, memory, annealed)
        )
        cleaned = schedule.then(f"{name} cleanup", cleanup, unbound)
        if memory is not None:
            schedule.wiring.feed("learn", Terminal(cleaned.stage, "s_learn_in"))
        schedule.wiring.feed(f"{name} bias", Terminal(cleaned.stage, "s_bias_in"))
        if annealed:
            schedule.wiring.feed(f"{name} floor", Terminal(cleaned.stage, "s_floor_in"))
        schedule.wiring.probe(f"{name} similarity", Terminal(cleaned.stage, "s_similarity_out"))
        self._hold(f"{factor.name} estimate", cleaned, factor.codebook.shape, rule.hysteresis)

    def _inhibit(
        self, factor: Factor, own: Held, read: list[Held], operands: list[Operand]
    ) -> None:
        """Have a negative share of the last estimate reach the cleanup with the unbound input."""
        schedule, name = self._schedule, f"{self._prefix}{factor.name} inhibition"
        # An element of size 1 in the rate model has the payload UNIT / √size here.
        units = [UNIT / math.sqrt(math.prod(held.shape)) for held in (own, *read)]
        gain = factor.rule.inhibition * math.prod(units[1:]) / units[0]
        gain /= 2 ** sum(operand.shift for operand in operands)
        shift, scalar = min(max(int(math.log2(_CONSTANT / gain)), 0), 31), (1,) * len(own.shape)
        constant = schedule.wiring.add(f"{name} gain", InputStage([-1], gain * 2**shift))
        stage = _triggered(own.shape, [Operand(scalar, shift=shift)], own.shape)
        cleanup = Terminal(f"{self._prefix}{factor.name} cleanup", "s_in")
        schedule.beside(name, stage, [own, Held((constant,), scalar)], cleanup)

    def _drift(self, estimate: Held, drift: Memory) -> None:
        """On a warm start, replace the estimate by its product with the drift."""
        schedule, name = self._schedule, f"{self._prefix}{drift.name} binding"
        _, operands, _ = plan_product(drift.shape, [_held(drift)], drift.shape, False, OUTPUT_BOUND)
        stage = _triggered(drift.shape, operands, drift.shape)
        target = Terminal(estimate.sources[0].stage, "s_in")
        schedule.on_resuming(name, stage, [estimate, _held(drift)], target)

    def _original(self, factor: Factor, generative: Codebook) -> None:
        """Encode the cleanup's weights a second time, if its own codewords are not the input's."""
        if _parallel(factor.codebook, generative):
            return
        schedule, name = self._schedule, self._prefix + factor.name
        layers = LayersStage(encoding(generative, TOTAL_WEIGHT, OUTPUT_BOUND))
        weights = Terminal(f"{name} cleanup", "s_weight_out")
        encoded = schedule.then(f"{name} encoding", layers, weights)
        self._originals[factor.name] = self._hold(
            f"{factor.name} original", encoded, generative.shape
        )

    def _bridge(
        self,
        outer: Network,
        bridge: Bridge,
        unbound: Terminal,
        bound: float,
        explains: bool,
        judged: bool,
    ) -> None:
        schedule, name, inner = self._schedule, bridge.name, bridge.inner
        space = inner.image_space
        up = crossing(outer.image_space, bridge.up, space, (bound, OUTPUT_BOUND), space.channels)
        arrived = schedule.then(f"{self._prefix}{name} up", LayersStage(up), unbound)
        self._inputs[name] = self._hold(f"{name} input", arrived, inner.shape)
        estimates = self.partition(inner, self._inputs[name], explains, judged)
        [held] = self._descend(f"{name} estimate", outer, bridge, estimates).sources
        if bridge.starts is None:
            schedule.descents.append(f"{held.stage} binding trigger")
        else:
            start = LayersStage(Layers([np.transpose([*map(to_payloads, bridge.starts)])], 1, UNIT))
            schedule.on_loading(f"{self._prefix}{name} start", start, Terminal(held.stage, "s_in"))
        if explains:
            self._originals[name] = self._descend(
                f"{name} original", outer, bridge, self._terms(inner)
            )

    def _descend(self, name: str, outer: Network, bridge: Bridge, terms: list[Held]) -> Held:
        inner = bridge.inner
        newest = terms[len(inner.modules) - 1]
        product, bound = self._bound(f"{name} binding", terms, inner.shape, INNER_BOUND, newest)
        space = inner.image_space
        down = crossing(
            space, bridge.down, outer.image_space, (bound, OUTPUT_BOUND), space.channels
        )
        arrived = self._schedule.then(f"{self._prefix}{name} down", LayersStage(down), product)
        return self._hold(name, arrived, outer.shape_of(bridge))

    def _terms(self, network: Network) -> list[Held]:
        originals = [self._originals[module.name] for module in network.modules]
        return [*originals, *map(_held, network.memories)]

    def _hold(self, name: str, source: Terminal, shape: Shape, hysteresis: float = 0) -> Held:
        stage = NormalizeStage(math.prod(shape), hysteresis)
        return Held((self._schedule.then(self._prefix + name, stage, source),), shape)

    def _bound(
        self, name: str, terms: list[Held], shape: Shape, bound: float, newest: Held | None = None
    ) -> tuple[Terminal, float]:
        last = newest if self._schedule.stock else None
        first, *others = sorted(terms, key=lambda held: (held is last, -math.prod(held.shape)))
        ordered, operands, bound = self._plan(first, others, shape, False, newest, bound)
        return self._binding(name, first, ordered, operands, shape), bound

    def _plan(
        self,
        first: Held,
        others: Sequence[Held],
        shape: Shape,
        conjugate: bool,
        newest: Held | None,
        bound: float = INNER_BOUND,
    ) -> tuple[list[Held], list[Operand], float]:
        """Stock neurons take a step for each product, so only the last waits for the `newest`."""
        last = newest if self._schedule.stock else None
        return plan_product(first.shape, others, shape, conjugate, bound, last)

    def _binding(
        self, name: str, first: Held, others: list[Held], operands: list[Operand], shape: Shape
    ) -> Terminal:
        stage = _triggered(first.shape, operands, shape)
        return self._schedule.begin(self._prefix + name, stage, [first, *others])


def _triggered(shape: Shape, operands: list[Operand], result: Shape) -> GradedBindingStage:
    return GradedBindingStage(shape, operands, result, triggered=True, held=True)


def _held(memory: Memory) -> Held:
    return Held((Terminal(f"{memory.name} memory"),), memory.shape)


def _parallel(first: Codebook, second: Codebook) -> bool:
    """Whether two codebooks differ only in the norms of their codewords."""
    if first.shape != second.shape:
        return False
    a, b = (book.dense(book.shape) for book in (first, second))
    norms = np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
    return bool(((a.conj() * b).sum(axis=1).real >= 0.999 * norms).all())
