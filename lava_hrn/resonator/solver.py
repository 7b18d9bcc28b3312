"""What every backend offers: input vectors in, factor similarities out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from lava_hrn._checks import check_choice, check_int
from lava_hrn.errors import ValidationError
from lava_hrn.resonator.network import Network

SolverT = TypeVar("SolverT", bound="Solver")


@dataclass(frozen=True, eq=False)
class Solution:
    """The outcome of a batch of runs: one row per input and head, the heads of an input adjacent.

    Attributes:
        similarities: By factor, ``(rows, K)``. The largest entry of a row is the answer.
        iterations: ``(rows,)``, how many each run took.
        converged: ``(rows,)``, whether its answer had stopped changing.
        history: If recorded, by factor, ``(rows, iterations, K)`` similarities.
        spikes: If recorded by a spiking backend, by stage, ``(rows, time steps, neurons)``.
    """

    similarities: dict[str, np.ndarray]
    iterations: np.ndarray
    converged: np.ndarray
    history: dict[str, np.ndarray] = field(default_factory=dict)
    spikes: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def indices(self) -> dict[str, np.ndarray]:
        """By factor, ``(rows,)``: the winning codeword."""
        return {name: values.argmax(axis=1) for name, values in self.similarities.items()}

    def row(self, index: int) -> "Solution":
        """One run, as a batch of one."""
        return _merge([self], lambda parts: parts[0][[index]])


def concatenate(solutions: Sequence[Solution]) -> Solution:
    """The solutions of several batches, as that of one."""
    return _merge(solutions, np.concatenate)


def interleave(solutions: Sequence[Solution]) -> Solution:
    """One solution per head, as one with the heads of each input adjacent."""
    return _merge(solutions, lambda parts: np.stack(parts, 1).reshape(-1, *parts[0].shape[1:]))


def _merge(
    solutions: Sequence[Solution], join: Callable[[list[np.ndarray]], np.ndarray]
) -> Solution:
    def by_name(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        return {name: join([part[name] for part in parts]) for name in parts[0]}

    return Solution(
        by_name([solution.similarities for solution in solutions]),
        join([solution.iterations for solution in solutions]),
        join([solution.converged for solution in solutions]),
        by_name([solution.history for solution in solutions]),
        by_name([solution.spikes for solution in solutions]),
    )


class Log:
    """Collects a `Solution` for a batch, iteration by iteration."""

    def __init__(self, network: Network, batch: int, iterations: int, record: bool) -> None:
        sizes = {name: len(factor.codebook) for name, factor in network.factors.items()}
        self._latest = {name: np.zeros((batch, size), np.float32) for name, size in sizes.items()}
        self._history = {
            name: np.zeros((batch, iterations, size), np.float32)
            for name, size in sizes.items()
            if record
        }
        self._iterations = np.zeros(batch, int)
        self._winners = np.full((batch, len(sizes)), -1)
        #: ``(batch,)``: for how many iterations each row's winners have stayed the same.
        self.unchanged = np.zeros(batch, int)

    def add(self, iteration: int, rows: np.ndarray, similarities: Mapping[str, np.ndarray]) -> None:
        """Note the similarities of some rows. The history of a row that ends repeats its last."""
        for name, values in similarities.items():
            self._latest[name][rows] = values
        for name, history in self._history.items():
            history[rows, iteration:] = similarities[name][:, None]
        winners = np.array([values.argmax(axis=1) for values in similarities.values()]).T
        same = (winners == self._winners[rows]).all(axis=1)
        self.unchanged[rows] = (self.unchanged[rows] + 1) * same
        self._winners[rows] = winners
        self._iterations[rows] = iteration + 1

    def solution(self) -> Solution:
        """What has been noted so far."""
        return Solution(self._latest, self._iterations, self.unchanged > 0, self._history)


def initial_weights(
    network: Network, start: str, rng: np.random.Generator, priors: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """By factor, the weights of the codewords in its first estimate: ``(batch or 1, K)``.

    `start` is ``"mean"`` for the mean of the codebook or ``"random"`` for a random superposition.
    """
    weights = {}
    for name, factor in network.factors.items():
        shape = (1, len(factor.codebook))
        drawn = np.ones(shape, np.float32) if start == "mean" else rng.random(shape, np.float32)
        weights[name] = drawn * priors.get(name, np.float32(1))
    return weights


class Solver(ABC):
    """A network, ready to factorise input after input. Use it in a ``with`` block.

    Attributes:
        network: The description it was built from.
        heads: Copies of the network that share out the objects in an input.
    """

    def __init__(self, network: Network, heads: int = 1) -> None:
        self.network = network
        self.heads = check_int("heads", heads, 1, 64)

    def solve(
        self,
        vectors: np.ndarray,
        *,
        seed: int = 0,
        priors: Mapping[str, np.ndarray] | None = None,
        record: bool = False,
    ) -> Solution:
        """Factorise each vector. A row's result depends on no other row and no earlier call.

        Args:
            vectors: ``(batch, *network.shape)``, of any overall scale.
            seed: Draws the initial state and the noise.
            priors: By factor, ``(batch, K)`` gains from 0 to 1 on its codewords; 0 suppresses one.
            record: Keep the similarities of every iteration, and any spikes.
        """
        vectors = np.asarray(vectors, np.complex64)
        if vectors.shape[1:] != self.network.shape or not len(vectors):
            expected = ", ".join(map(str, self.network.shape))
            raise ValidationError("vectors", f"must be (batch, {expected}), not {vectors.shape}")
        if not np.isfinite(vectors.sum()):
            raise ValidationError("vectors", "must be finite")
        factors = self.network.factors
        gains = {name: np.asarray(prior, np.float32) for name, prior in (priors or {}).items()}
        for name, gain in gains.items():
            shape = (len(vectors), len(factors[check_choice("priors", name, factors)].codebook))
            if gain.shape != shape or not ((gain >= 0) & (gain <= 1)).all():
                raise ValidationError("priors", f"of {name!r} must be {shape} values from 0 to 1")
        return self._solve(vectors, check_int("seed", seed, 0), gains, record)

    @abstractmethod
    def _solve(
        self, vectors: np.ndarray, seed: int, priors: dict[str, np.ndarray], record: bool
    ) -> Solution:
        """`solve`, on checked arguments."""

    def close(self) -> None:  # noqa: B027
        """Release whatever the solver holds. Closing twice is harmless."""

    def __enter__(self: SolverT) -> SolverT:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
