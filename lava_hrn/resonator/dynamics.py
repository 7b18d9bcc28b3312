"""One iteration of the rate dynamics, for a batch of inputs."""

from collections.abc import Mapping

import numpy as np

from lava_hrn.resonator.network import Bridge, Network
from lava_hrn.resonator.rules import Activity, Moment, normalize
from lava_hrn.resonator.unbinding import INPUT, Operands, UnbindingPlan, plan_for, remember


def plan_unbinding(network: Network) -> dict[Network, UnbindingPlan]:
    """A plan for `network` and for each partition behind its bridges."""
    shapes = {module.name: network.shape_of(module) for module in network.modules}
    shapes |= {memory.name: memory.shape for memory in network.memories}
    plans = {network: plan_for(network.shape, tuple(shapes.items()))}
    for module in network.modules:
        if isinstance(module, Bridge):
            plans |= plan_unbinding(module.inner)
    return plans


class State:
    """The estimates of one resonator for a batch of inputs.

    Args:
        network: What to run.
        plans: From `plan_unbinding`.
        weights: By factor, ``(batch or 1, K)``: the superposition of codewords to start from.
        priors: By factor, ``(batch, K)`` gains on its similarities.
        warm: The weights are those of an earlier answer. Each factor's drift is then bound to its
            estimate, and bridges start from what is behind them.
        project_first: See `RateResonator`.
    """

    def __init__(
        self,
        network: Network,
        plans: Mapping[Network, UnbindingPlan],
        weights: Mapping[str, np.ndarray],
        priors: Mapping[str, np.ndarray],
        warm: bool = False,
        project_first: bool = True,
    ) -> None:
        self._network, self._plans, self._priors = network, plans, dict(priors)
        self._known: dict[Network, dict[Operands, np.ndarray]] = {part: {} for part in plans}
        self._activities: dict[str, Activity] = {}
        self._estimates: dict[str, np.ndarray] = {}
        self._iteration, self._projected = 0, project_first or warm
        self._start(network, weights, warm)

    @property
    def similarities(self) -> dict[str, np.ndarray]:
        """By factor, from the latest iteration."""
        return {name: activity.similarities for name, activity in self._activities.items()}

    @property
    def weights(self) -> dict[str, np.ndarray]:
        """By factor, the sharpened similarities."""
        return {name: activity.weights for name, activity in self._activities.items()}

    def anneal(self) -> None:
        """Go on with the final exponents."""
        self._iteration = max(factor.rule.annealing for factor in self._network.factors.values())

    def listen(self, vectors: np.ndarray) -> None:
        """Set the input."""
        remember(self._known[self._network], INPUT, vectors)

    def step(self, rng: np.random.Generator | None) -> None:
        """Update every module in turn. `rng` draws the noise; None switches it off."""
        self._step(self._network, rng)
        self._iteration += 1

    def keep(self, rows: np.ndarray) -> None:
        """Drop all other rows from the batch."""
        for arrays in (self._estimates, self._priors):
            arrays.update({name: array[rows] for name, array in arrays.items()})
        for name, (_, weights, similarities, fatigue) in self._activities.items():
            fatigue = fatigue if len(fatigue) == 1 else fatigue[rows]
            own = self._estimates[name], weights[rows], similarities[rows], fatigue
            self._activities[name] = Activity(*own)
        for part, known in self._known.items():
            shared = {frozenset([memory.name]) for memory in part.memories}
            self._known[part] = {
                key: value if key in shared else value[rows]
                for key, value in known.items()
                if len(key) == 1
            }

    def _start(self, network: Network, weights: Mapping[str, np.ndarray], warm: bool) -> None:
        for memory in network.memories:
            remember(self._known[network], memory.name, memory.vector[None].conj())
        for module in network.modules:
            if isinstance(module, Bridge):
                self._start(module.inner, weights, warm)
                if module is self._network.modules[0]:
                    continue  # it is updated before anything reads it
                if warm or module.starts is None:
                    estimate = self._top_down(network, module)
                else:
                    estimate = normalize(np.tensordot(weights[module.name], module.starts, 1))
            else:
                mixture = module.codebook.combine(own := weights[module.name])
                if warm and module.drift:
                    mixture *= module.drift.vector
                estimate = module.rule.first(mixture) if self._projected else normalize(mixture)
                self._activities[module.name] = Activity(estimate, own, own, 0 * own[:1])
            self._set(network, module.name, estimate)

    def _step(self, network: Network, rng: np.random.Generator | None) -> None:
        for module in network.modules:
            unbound = self._plans[network].unbind(module.name, self._known[network])
            if isinstance(module, Bridge):
                remember(self._known[module.inner], INPUT, module.ascend(network, unbound))
                self._step(module.inner, rng)
                estimate = self._top_down(network, module)
            else:
                name = module.name
                now = Moment(self._iteration, self._priors.get(name), rng)
                activity = module.rule.clean_up(
                    module.codebook, unbound, self._activities[name], now
                )
                self._activities[name], estimate = activity, activity.estimate
            self._set(network, module.name, estimate)

    def _top_down(self, network: Network, bridge: Bridge) -> np.ndarray:
        estimates = [self._estimates[module.name] for module in bridge.inner.modules]
        return normalize(bridge.descend(network, estimates))

    def _set(self, network: Network, name: str, estimate: np.ndarray) -> None:
        self._estimates[name] = estimate
        remember(self._known[network], name, estimate.conj())
