"""The rate resonator: the paper's dynamics in complex arithmetic."""

import numpy as np

from lava_hrn._checks import check_choice, check_int, check_number
from lava_hrn.resonator.dynamics import State, plan_unbinding
from lava_hrn.resonator.judging import explained
from lava_hrn.resonator.network import Network
from lava_hrn.resonator.readout import Arrays, to_reported
from lava_hrn.resonator.rules import normalize, sharpen
from lava_hrn.resonator.solution import Log, Solution, concatenate, interleave
from lava_hrn.resonator.solver import CONFIDENT, Solver, initial_weights

#: Elements in a batch: few enough that its arrays stay in the processor's cache.
_BATCH_ELEMENTS = 300_000
_QUIET_ITERATIONS = 2
#: For runs that draw nothing. Seeding a generator takes as long as updating a small factor.
_UNUSED = np.random.default_rng(0)


class RateResonator(Solver):
    """Runs a `Network` in single-precision NumPy.

    Args:
        network: What to run.
        iterations: The most to spend on one run.
        start: ``"mean"`` starts each factor at the mean of its codebook, ``"random"`` at a random
            superposition.
        tolerance: A run ends, and leaves the batch, when no sharpened similarity changes by this
            much in an iteration. At 0, and with several heads, all iterations are run.
        heads: Each head sees the input less what the others explain at that moment.
        restarts, confident: See `Solver`.
        project_first: Whether a rule's phasor projection holds for its first estimate too. The
            mean of periodic positions is mostly 0, of which that makes phasors at random.

    Example:
        >>> from lava_hrn.resonator import Factor
        >>> from lava_hrn.vsa import Codebook, random_phasors
        >>> animals, places = random_phasors((2, 20, 512))
        >>> network = Network(512, [Factor("animal", Codebook(animals)),
        ...                         Factor("place", Codebook(places))])
        >>> RateResonator(network).solve([animals[3] * places[17]]).indices
        {'animal': array([3]), 'place': array([17])}
    """

    def __init__(
        self,
        network: Network,
        iterations: int = 30,
        *,
        start: str = "mean",
        tolerance: float = 0.01,
        heads: int = 1,
        restarts: int = 0,
        confident: float = CONFIDENT,
        project_first: bool = True,
    ) -> None:
        super().__init__(network, heads, restarts=restarts, confident=confident)
        self.iterations = check_int("iterations", iterations)
        self.start = check_choice("start", start, ("mean", "random"))
        self.tolerance = check_number("tolerance", tolerance, 0, 1)
        self.project_first = check_choice("project_first", project_first, (True, False))
        self._plans = plan_unbinding(network.core)
        self._noisy = any(factor.rule.noise for factor in network.factors.values())

    def _solve(
        self, vectors: np.ndarray, seed: int, priors: dict[str, np.ndarray], record: bool
    ) -> Solution:
        vectors = self.network.to_core(vectors)
        size = max(1, _BATCH_ELEMENTS // vectors[0].size)
        batches = [slice(first, first + size) for first in range(0, len(vectors), size)]
        return concatenate(
            [
                self._run(vectors[rows], seed, {n: p[rows] for n, p in priors.items()}, record)
                for rows in batches
            ]
        )

    def _resume(
        self, vector: np.ndarray, seed: int, priors: Arrays, record: bool, last: Arrays, held: bool
    ) -> Solution:
        return self._run(self.network.to_core(vector), seed, priors, record, last)

    def _continue(
        self, vectors: np.ndarray, weights: Arrays, priors: Arrays, iterations: int
    ) -> Solution:
        state = State(self.network.core, self._plans, weights, priors, warm=True)
        state.anneal()
        state.listen(normalize(self.network.to_core(vectors)))
        log = Log(self.network, len(vectors), iterations, False)
        for iteration in range(iterations):
            state.step(None)
            log.add(iteration, np.arange(len(vectors)), state.similarities)
        return log.solution()

    def _run(
        self,
        vectors: np.ndarray,
        seed: int,
        priors: Arrays,
        record: bool,
        last: Arrays | None = None,
    ) -> Solution:
        rng = np.random.default_rng(seed) if self._noisy or self.start == "random" else _UNUSED
        states = [self._new_state(rng, priors, last, head) for head in range(self.heads)]
        if self.heads == 1:
            return self._iterate(states[0], normalize(vectors), rng, record)
        return self._iterate_heads(states, normalize(vectors), rng, record)

    def _iterate(
        self, state: State, vectors: np.ndarray, rng: np.random.Generator, record: bool
    ) -> Solution:
        state.listen(vectors)
        log = Log(self.network, len(vectors), self.iterations, record)
        running = np.arange(len(vectors))
        for iteration in range(self.iterations):
            before = state.weights
            state.step(self._noise_source(iteration, rng))
            log.add(iteration, running, state.similarities)
            if not self.tolerance or iteration == 0:
                continue
            change = np.max([abs(w - before[n]).max(axis=1) for n, w in state.weights.items()], 0)
            settled = (change < self.tolerance) & (log.unchanged[running] > 0)
            if settled.any():
                running = running[~settled]
                if not len(running):
                    break
                state.keep(~settled)
        return log.solution()

    def _iterate_heads(
        self, states: list[State], vectors: np.ndarray, rng: np.random.Generator, record: bool
    ) -> Solution:
        rows = np.arange(len(vectors))
        logs = [Log(self.network, len(rows), self.iterations, record) for _ in states]
        claims = [np.zeros_like(vectors) for _ in states]
        unclaimed = vectors
        for iteration in range(self.iterations):
            for head, (state, log) in enumerate(zip(states, logs, strict=True)):
                share = unclaimed + claims[head]
                state.listen(share)
                state.step(self._noise_source(iteration, rng))
                log.add(iteration, rows, state.similarities)
                answer = to_reported(self.network, state.similarities, state.similarities)
                claims[head] = explained(self.network.core, answer, share)
                unclaimed = share - claims[head]
        return interleave([log.solution() for log in logs])

    def _new_state(
        self, rng: np.random.Generator, priors: Arrays, last: Arrays | None, head: int
    ) -> State:
        if last is None:
            weights = initial_weights(self.network, self.start, rng, priors)
        else:
            weights = {
                name: sharpen(last[name][[head]], factor.rule.exponent_at(self.iterations))
                for name, factor in self.network.factors.items()
            }
        return State(
            self.network.core, self._plans, weights, priors, last is not None, self.project_first
        )

    def _noise_source(self, iteration: int, rng: np.random.Generator) -> np.random.Generator | None:
        return rng if iteration < self.iterations - _QUIET_ITERATIONS else None
