"""The stages of one graded resonator."""

import math
from collections.abc import Sequence

import numpy as np

from lava_hrn.resonator.network import Bridge, Factor, Network
from lava_hrn.spiking.graded.binding import GradedBindingStage, Operand, Shape
from lava_hrn.spiking.graded.cleanup import OUTPUT_BOUND, TOTAL_WEIGHT, GradedCleanupStage
from lava_hrn.spiking.graded.input import InputStage
from lava_hrn.spiking.graded.layers import INNER_BOUND, Layers, LayersStage
from lava_hrn.spiking.graded.normalize import NormalizeStage
from lava_hrn.spiking.graded.scaling import Held, expected_peak, plan_product
from lava_hrn.spiking.graded.schedule import Schedule
from lava_hrn.spiking.graded.transforms import crossing, encoding
from lava_hrn.spiking.wiring import Terminal


class Head:
    """Lays out one copy of a network on a schedule. Its stages' names begin with `prefix`."""

    def __init__(self, schedule: Schedule, prefix: str) -> None:
        self._schedule, self._prefix = schedule, prefix
        self._originals: dict[str, Held] = {}

    def partition(self, network: Network, scene: Held, explains: bool) -> list[Held]:
        """Update each module in turn, and return their estimates.

        If it `explains`, whitened factors also hold their codewords as these appear in the input.
        """
        estimates = [
            Held(
                (Terminal(f"{self._prefix}{module.name} estimate"),),
                network.shape_of(module),
                *([expected_peak(module.codebook)] if isinstance(module, Factor) else []),
            )
            for module in network.modules
        ]
        for module, own in zip(network.modules, estimates, strict=True):
            others = [estimate for estimate in estimates if estimate is not own]
            unbound, bound = self._product(f"{module.name} binding", scene, others, own.shape, True)
            self._originals[module.name] = own
            if isinstance(module, Bridge):
                self._bridge(network, module, unbound, bound, explains)
            else:
                self._factor(module, unbound, bound, explains)
        return estimates

    def claim(self, network: Network, share: Held) -> None:
        """Hold the negative of what this head explains: its model, fitted to its share."""
        schedule, name = self._schedule, f"{self._prefix}claim"
        product, _ = self._bound("model binding", self._terms(network), network.shape, OUTPUT_BOUND)
        model = self._hold("model", product, network.shape)
        # The two shifts divide by the model's squared norm, 2^29.
        scalar = (1,) * len(network.shape)
        overlap = self._binding("overlap", share, [model], [Operand(model.shape, True, 14)], scalar)
        negation = Layers([-np.eye(2)], 1, 1, gains=[1])  # a gain of 254/256
        negated = schedule.then(f"{name} negation", LayersStage(negation), s_in=overlap)
        gain = Held((schedule.then(f"{name} gain", InputStage([0]), s_in=negated),), scalar)
        fitted = self._binding(
            "claim binding", model, [gain], [Operand(scalar, shift=15)], model.shape
        )
        schedule.then(name, InputStage(np.zeros(network.dimensions)), s_in=fitted)
        schedule.clear(f"{name} gain")
        schedule.clear(name)

    def _factor(self, factor: Factor, unbound: Terminal, bound: float, explains: bool) -> None:
        schedule, name = self._schedule, self._prefix + factor.name
        cleanup = GradedCleanupStage(factor.codebook, factor.rule.exponent, bound)
        cleaned = schedule.then(f"{name} cleanup", cleanup, s_in=unbound)
        schedule.wiring.feed(f"{name} bias", Terminal(cleaned.stage, "s_bias_in"))
        schedule.wiring.probe(f"{name} similarity", Terminal(cleaned.stage, "s_similarity_out"))
        self._hold(
            f"{factor.name} estimate", cleaned, factor.codebook.shape, factor.rule.hysteresis
        )
        if explains and factor.generative is not None:
            schedule.time = schedule.arrivals[f"{name} estimate"]  # the wave forks at the cleanup
            layers = LayersStage(encoding(factor.generative, TOTAL_WEIGHT, OUTPUT_BOUND))
            weights = Terminal(cleaned.stage, "s_weight_out")
            encoded = schedule.then(f"{name} encoding", layers, s_in=weights)
            original = self._hold(f"{factor.name} original", encoded, factor.generative.shape)
            self._originals[factor.name] = original

    def _bridge(
        self, outer: Network, bridge: Bridge, unbound: Terminal, bound: float, explains: bool
    ) -> None:
        name, inner = bridge.name, bridge.inner
        up = crossing(outer.image_space, bridge.up, inner.image_space, (bound, OUTPUT_BOUND))
        arrived = self._schedule.then(f"{self._prefix}{name} up", LayersStage(up), s_in=unbound)
        estimates = self.partition(
            inner, self._hold(f"{name} input", arrived, inner.shape), explains
        )
        self._descend(f"{name} estimate", outer, bridge, estimates)
        self._schedule.descents.append(f"{self._prefix}{name} estimate binding trigger")
        if explains:
            self._originals[name] = self._descend(
                f"{name} original", outer, bridge, self._terms(inner)
            )

    def _descend(self, name: str, outer: Network, bridge: Bridge, terms: list[Held]) -> Held:
        product, bound = self._bound(f"{name} binding", terms, bridge.inner.shape, INNER_BOUND)
        down = crossing(
            bridge.inner.image_space, bridge.down, outer.image_space, (bound, OUTPUT_BOUND)
        )
        arrived = self._schedule.then(f"{self._prefix}{name} down", LayersStage(down), s_in=product)
        return self._hold(name, arrived, outer.shape_of(bridge))

    def _terms(self, network: Network) -> list[Held]:
        return [self._originals[module.name] for module in network.modules]

    def _hold(self, name: str, source: Terminal, shape: Shape, hysteresis: float = 0) -> Held:
        stage = NormalizeStage(math.prod(shape), hysteresis)
        return Held((self._schedule.then(self._prefix + name, stage, s_in=source),), shape)

    def _bound(
        self, name: str, terms: list[Held], shape: Shape, bound: float
    ) -> tuple[Terminal, float]:
        first, *others = sorted(terms, key=lambda held: -math.prod(held.shape))
        return self._product(name, first, others, shape, False, bound)

    def _product(
        self,
        name: str,
        first: Held,
        others: Sequence[Held],
        shape: Shape,
        conjugate: bool,
        bound: float = INNER_BOUND,
    ) -> tuple[Terminal, float]:
        ordered, operands, bound = plan_product(first.shape, others, shape, conjugate, bound)
        return self._binding(name, first, ordered, operands, shape), bound

    def _binding(
        self, name: str, first: Held, others: list[Held], operands: list[Operand], shape: Shape
    ) -> Terminal:
        stage = GradedBindingStage(first.shape, operands, shape, triggered=True)
        output = self._schedule.begin(self._prefix + name, stage)
        self._schedule.wire_later(first, Terminal(output.stage, "s_in"))
        for index, held in enumerate(others):
            self._schedule.wire_later(held, Terminal(output.stage, f"s_in_{index}"))
        return output
