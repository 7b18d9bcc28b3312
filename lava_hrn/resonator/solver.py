"""What every backend offers: input vectors in, judged answers out."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from lava_hrn._checks import check_choice, check_int, check_number
from lava_hrn.errors import ValidationError
from lava_hrn.resonator import judging
from lava_hrn.resonator.network import Network
from lava_hrn.resonator.readout import Arrays, to_internal, to_reported, widen_priors
from lava_hrn.resonator.restarts import Exclusions
from lava_hrn.resonator.solution import Meaning, Solution, concatenate, keep_better

SolverT = TypeVar("SolverT", bound="Solver")

#: Unless told otherwise, a run with this confidence is not restarted.
CONFIDENT = 0.9


def initial_weights(
    network: Network, start: str, rng: np.random.Generator, priors: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """By factor, the weights of the codewords in its first estimate: ``(batch or 1, K)``.

    `start` is ``"mean"`` for the mean of the codebook or ``"random"`` for a random superposition.
    A bridge with `starts` gets weights too: its prior, or else all on the first.
    """
    weights = {}
    for name, factor in network.factors.items():
        shape = (1, len(factor.codebook))
        drawn = np.ones(shape, np.float32) if start == "mean" else rng.random(shape, np.float32)
        weights[name] = drawn * priors.get(name, np.float32(1))
    for name, starts in network.core.starts.items():
        weights[name] = priors.get(name, np.eye(1, len(starts), dtype=np.float32))
    return weights


def _not_blank(vectors: np.ndarray) -> np.ndarray:
    return vectors.reshape(len(vectors), -1).any(axis=1)


class Solver(ABC):
    """A network, ready to factorise input after input. Use it in a ``with`` block.

    Each run ends with a confidence in its answer. A run that is not confident starts again, with
    what failed barred in one factor, and the most confident run wins. A backend only has to make
    one run, in `_solve`.

    Attributes:
        network: The description it was built from.
        heads: Copies of the network that share out the objects in an input.
        restarts: The most runs to spend on an input after the first.
        confident: A first run with this confidence is not restarted. An answer that has
            outlasted r restarts needs only ``confident ** (1 + r / 2)``.
    """

    def __init__(
        self, network: Network, heads: int = 1, *, restarts: int = 0, confident: float = CONFIDENT
    ) -> None:
        self.network = network
        self.heads = check_int("heads", heads, 1, 64)
        self.restarts = check_int("restarts", restarts, 0, 100)
        self.confident = check_number("confident", confident, 0, 1)
        self._last: Arrays = {}  # the similarities of the answer to the latest input
        self._held = False  # whether the network has run on nothing else since it found that

    def solve(
        self,
        vectors: np.ndarray,
        *,
        seed: int = 0,
        priors: Mapping[str, np.ndarray] | None = None,
        record: bool = False,
        restarts: int | None = None,
        warm: bool = False,
    ) -> Solution:
        """Factorise each vector. Unless `warm`, a result depends on no other row or earlier call.

        Args:
            vectors: ``(batch, *network.shape)``, of any overall scale.
            seed: Draws the initial state and the noise.
            priors: By factor, ``(batch, K)`` gains from 0 to 1 on its codewords; 0 suppresses one.
            record: Keep the similarities of every iteration, and any spikes.
            restarts: In place of the solver's own number, for this call.
            warm: Take the rows as a stream: each begins from the estimates of the input before
                it, which may have come in an earlier call. The very first input and all restarts
                begin cold.
        """
        vectors, seed = self._check_vectors(vectors), check_int("seed", seed, 0)
        given = self._check_priors(priors or {}, len(vectors))
        restarts = self.restarts if restarts is None else check_int("restarts", restarts, 0, 100)
        batches = [[row] for row in range(len(vectors))] if warm else [slice(None)]
        solutions = []
        for rows in batches:
            own = {name: prior[rows] for name, prior in given.items()}
            best = self._best_run(vectors[rows], seed, own, record, restarts, warm)
            self._last = {
                n: values[-self.heads :].copy() for n, values in best.similarities.items()
            }
            self._held = bool((best.runs == 1).all())
            solutions.append(best)
        if not record:
            return concatenate(solutions)
        meanings = {n: Meaning(f.labels, f.values, f.unit) for n, f in self.network.factors.items()}
        return dataclasses.replace(concatenate(solutions), meanings=meanings)

    def _best_run(
        self,
        vectors: np.ndarray,
        seed: int,
        given: dict[str, np.ndarray],
        record: bool,
        restarts: int,
        warm: bool,
    ) -> Solution:
        widened = widen_priors(self.network, given)
        if warm and self._last:
            last = to_internal(self.network, self._last)
            run = self._resume(vectors, seed, widened, record, last, self._held)
        else:
            run = self._solve(vectors, seed, widened, record)
        best = latest = self._judged(run, vectors, given)
        if not restarts:
            return best
        exclusions = Exclusions(self.network, widened, len(vectors))
        inputs = np.arange(len(vectors))
        for attempt in range(restarts):
            enough = self.confident ** (1 + attempt / 2)
            doubtful = best.confidence.reshape(-1, self.heads)[inputs].min(axis=1) < enough
            doubtful &= _not_blank(vectors[inputs])
            if not doubtful.any():
                break
            weakest = latest.confidence.reshape(-1, self.heads).argmin(axis=1)
            rows = (np.arange(len(inputs)) * self.heads + weakest)[doubtful]
            inputs = inputs[doubtful]
            failed = {name: values[rows] for name, values in latest.similarities.items()}
            exclusions.add(inputs, to_internal(self.network, failed))
            rows = inputs * self.heads + weakest[doubtful]
            leading = {name: values[rows] for name, values in best.similarities.items()}
            run = self._solve(
                vectors[inputs],
                int(np.random.default_rng([seed, attempt]).integers(2**31)),
                exclusions.next_priors(inputs, leading),
                record,
            )
            latest = self._judged(run, vectors[inputs], {n: p[inputs] for n, p in given.items()})
            best = keep_better(best, inputs, latest, self.heads)
        return best

    def resume(
        self,
        vectors: np.ndarray,
        estimates: Mapping[str, np.ndarray],
        *,
        priors: Mapping[str, np.ndarray] | None = None,
        iterations: int = 2,
    ) -> Solution:
        """A short warm run on each vector, from estimates that the caller keeps.

        So one network can follow several things. Its exponents are the final ones from the start.
        A solver that cannot load estimates makes a whole run, with them as its priors.

        Args:
            vectors, priors: As for `solve`.
            estimates: For every factor, ``(batch, K)`` weights from 0 to 1 of its codewords.
            iterations: The most to spend.
        """
        vectors = self._check_vectors(vectors)
        weights, given = (self._check_priors(a, len(vectors)) for a in (estimates, priors or {}))
        if missing := self.network.factors.keys() - weights.keys():
            raise ValidationError("estimates", f"have none for {min(missing)!r}")
        self._held, network = False, self.network
        inner = to_internal(network, weights), widen_priors(network, given)
        if run := self._continue(vectors, *inner, check_int("iterations", iterations)):
            return self._judged(run, vectors, given)
        return solve_within(self, vectors, 1, priors=weights | given)

    def _continue(
        self, vectors: np.ndarray, weights: Arrays, priors: Arrays, iterations: int
    ) -> Solution | None:
        """The run of `resume`, if the backend has one."""
        return None

    def judge(self, vectors: np.ndarray, similarities: Mapping[str, np.ndarray]) -> np.ndarray:
        """``(batch,)``: the confidence that given answers deserve. Nothing is searched for.

        An answer that was found among other objects is best judged once those are subtracted.

        Args:
            vectors: As for `solve`.
            similarities: Those of a `Solution`, with one row for each vector.
        """
        vectors = self._check_vectors(vectors)
        for name, factor in self.network.factors.items():
            shape = (len(vectors), len(factor.codebook))
            if np.shape(similarities.get(name, ())) != shape:
                raise ValidationError("similarities", f"of {name!r} must be {shape}")
        self._held = False
        return self._judge(vectors, similarities) * _not_blank(vectors)

    @abstractmethod
    def _solve(
        self, vectors: np.ndarray, seed: int, priors: dict[str, np.ndarray], record: bool
    ) -> Solution:
        """One run on each vector. If it gives no `confidence`, it is judged in vector space."""

    def _resume(
        self, vector: np.ndarray, seed: int, priors: Arrays, record: bool, last: Arrays, held: bool
    ) -> Solution:
        """One run on a batch of one, from the answer whose similarities are `last`.

        If that is `held`, the backend's latest run ended on it.
        """
        raise ValidationError("warm", f"is not offered by {type(self).__name__}")

    def _judge(self, vectors: np.ndarray, similarities: Arrays) -> np.ndarray:
        return judging.confidence(self.network, similarities, self.network.to_core(vectors))

    def _judged(self, run: Solution, vectors: np.ndarray, given: Arrays) -> Solution:
        """One run, as it is reported. `given` are the caller's own priors."""
        network = self.network
        if len(run.runs):  # this solver wraps another, whose answers are finished
            return run
        similarities = to_reported(network, run.similarities, run.similarities)
        confidence = (
            run.confidence if len(run.confidence) else self._judge_heads(vectors, similarities)
        )
        for name, prior in given.items():
            # A widened prior may have let the run end on a value that the caller ruled out.
            allowed, values = np.repeat(prior > 0, self.heads, axis=0), similarities[name]
            confidence = confidence * allowed[np.arange(len(values)), values.argmax(axis=1)]
            similarities[name] = np.where(
                allowed, values, np.minimum(values.min(1, keepdims=True), 0)
            )
        return dataclasses.replace(
            run,
            similarities=similarities,
            history=to_reported(network, run.history, run.similarities),
            confidence=confidence * np.repeat(_not_blank(vectors), self.heads).astype(float),
            runs=np.ones(len(confidence), int),
            total_iterations=run.total_iterations if len(run.total_iterations) else run.iterations,
        )

    def _judge_heads(self, vectors: np.ndarray, similarities: Arrays) -> np.ndarray:
        """Each head answers for the input less what the others explain."""
        if self.heads == 1:
            return self._judge(vectors, similarities)
        answers: list[Arrays] = [
            {name: values[head :: self.heads] for name, values in similarities.items()}
            for head in range(self.heads)
        ]
        shares = judging.shares(self.network.core, answers, self.network.to_core(vectors))
        judged = [
            judging.confidence(self.network, *pair) for pair in zip(answers, shares, strict=True)
        ]
        return np.transpose(judged).ravel()

    def _check_vectors(self, vectors: np.ndarray) -> np.ndarray:
        vectors = np.asarray(vectors, np.complex64)
        if vectors.shape[1:] != self.network.shape or not len(vectors):
            expected = ", ".join(map(str, self.network.shape))
            raise ValidationError("vectors", f"must be (batch, {expected}), not {vectors.shape}")
        if not np.isfinite(vectors.sum()):
            raise ValidationError("vectors", "must be finite")
        return vectors

    def _check_priors(self, priors: Arrays, batch: int) -> dict[str, np.ndarray]:
        factors = self.network.factors
        gains = {name: np.asarray(prior, np.float32) for name, prior in priors.items()}
        for name, gain in gains.items():
            shape = (batch, len(factors[check_choice("priors", name, factors)].codebook))
            if gain.shape != shape or not ((gain >= 0) & (gain <= 1)).all():
                raise ValidationError("priors", f"of {name!r} must be {shape} values from 0 to 1")
        return gains

    def close(self) -> None:  # noqa: B027
        """Release whatever the solver holds. Closing twice is harmless."""

    def __enter__(self: SolverT) -> SolverT:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def solve_within(solver: Solver, vectors: np.ndarray, runs: int, **options: Any) -> Solution:
    """`Solver.solve`, spending at most `runs` on each vector.

    A solver that overrides `solve` need not take `restarts`, nor report its costs or confidence.
    """
    if runs <= solver.restarts:
        options["restarts"] = runs - 1
    solution = solver.solve(vectors, **options)
    if len(solution.runs):
        return solution
    ones = np.ones(len(solution.iterations), int)
    confidence = solution.confidence if len(solution.confidence) else 1.0 * ones
    return dataclasses.replace(
        solution, confidence=confidence, runs=ones, total_iterations=solution.iterations
    )
