"""The cleanup: how a factor turns its input into a new estimate."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lava_hrn._checks import check_choice, check_number
from lava_hrn.errors import ValidationError
from lava_hrn.vsa.algebra import TINY, to_phasors
from lava_hrn.vsa.codebooks import Codebook

#: Sharpened similarities stay above this, which keeps slow subnormal numbers out.
_NEGLIGIBLE = 1e-9


class Activity(NamedTuple):
    """One factor's state, with a row for each input or one for all.

    Attributes:
        estimate: ``(batch, *shape)``.
        weights: ``(batch, K)``, of the codewords in it.
        similarities: ``(batch, K)``, from which those were made.
        fatigue: ``(batch, K)``, for rules that remember which codewords they have used.
    """

    estimate: np.ndarray
    weights: np.ndarray
    similarities: np.ndarray
    fatigue: np.ndarray


class Moment(NamedTuple):
    """An `iteration`, counted from 0; the `prior` gains, if any; what draws noise, if it is on."""

    iteration: int
    prior: np.ndarray | None
    rng: np.random.Generator | None


@dataclass(frozen=True)
class Rule:
    """How a factor updates its estimate from u, the input with all other estimates unbound.

    With a the similarities to the codebook X::

        a = Re(X†(u - inhibition · estimate))
        p(a) = ReLU(a / max a) ^ exponent
        estimate ← hysteresis · estimate + (1 - hysteresis) · f(X p(a)) + η

    Attributes:
        exponent: The paper's k. Large values approach winner-take-all.
        rectify: Apply the ReLU. Without it p keeps the sign of a.
        normalize: f, either ``"l2"`` (the whole vector) or ``"phasor"`` (each element). Both
            leave a mean squared magnitude of 1.
        hysteresis: The share of the old estimate that is kept, 1 - γ in the paper.
        noise: The paper's σ, the standard deviation of the complex Gaussian η. It is switched
            off for the last two iterations.
        final_exponent: If given, the exponent doubles after each iteration until it gets here.
            A low exponent keeps many codewords in play, but their mixture pulls the other factors
            off the exact answer. A high one does neither.
        inhibition: An estimate comes back through the other factors, and confirms itself whether
            it is right or not. This cancels that *echo*, so that the search moves on.
        activation: A p of your own, for the rate model, in place of `exponent` and `rectify`. It
            takes the ``(batch, K)`` cosines between u and the codewords, and returns their weights.

    Example:
        The attention resonator of Yeung, Poduval and Imani (2024):

        >>> def softmax(cosines):
        ...     return np.exp(250 * (cosines - cosines.max(axis=1, keepdims=True)))
        >>> attention = Rule(activation=softmax)
    """

    exponent: float = 1.0
    rectify: bool = True
    normalize: str = "l2"
    hysteresis: float = 0.0
    noise: float = 0.0
    final_exponent: float | None = None
    inhibition: float = 0.0
    activation: Callable[[np.ndarray], np.ndarray] | None = None

    def __post_init__(self) -> None:
        check_number("exponent", self.exponent, 0.01, 1000)
        check_choice("rectify", self.rectify, (True, False))
        check_choice("normalize", self.normalize, ("l2", "phasor"))
        check_number("hysteresis", self.hysteresis, 0, 0.99)
        check_number("noise", self.noise, 0, 1000)
        if self.final_exponent is not None:
            check_number("final_exponent", self.final_exponent, 0.01, 1000)
        check_number("inhibition", self.inhibition, 0, 1)
        if not (self.activation is None or callable(self.activation)):
            raise ValidationError("activation", f"must be a function, not {self.activation!r}")

    @property
    def own_code(self) -> str:
        """The name of the activation, or of the subclass, if it has either. Such a rule runs only
        in the rate model, and cannot be saved.
        """
        if self.activation:
            return getattr(self.activation, "__name__", None) or repr(self.activation)
        return "" if type(self) is Rule else type(self).__name__

    @property
    def annealing(self) -> int:
        """The first iteration, counted from 0, in which the exponent has stopped rising."""
        return max(math.ceil(math.log2((self.final_exponent or self.exponent) / self.exponent)), 0)

    def exponent_at(self, iteration: int) -> float:
        """The exponent in one iteration, counted from 0. It never falls."""
        doubled = self.exponent * 2 ** min(iteration, 20)  # which is beyond any final exponent
        return max(self.exponent, min(doubled, self.final_exponent or 0))

    def first(self, mixture: np.ndarray) -> np.ndarray:
        """The first estimate, from a superposition of codewords."""
        return normalize(mixture, self.normalize)

    def clean_up(
        self, book: Codebook, unbound: np.ndarray, last: Activity, now: Moment
    ) -> Activity:
        """One update of a factor."""
        if self.inhibition:
            unbound = unbound - np.float32(self.inhibition) * last.estimate
        similarities = book.compare(unbound)
        if now.prior is not None:
            similarities *= now.prior
        if self.activation:
            sizes = np.sqrt(real_inner(unbound, unbound)).reshape(-1, 1) * book.norms
            weights = self._activated(similarities / (sizes + TINY), now.prior)
        else:
            weights = sharpen(similarities, self.exponent_at(now.iteration), self.rectify)
        estimate = normalize(book.combine(weights), self.normalize)
        if self.hysteresis:
            estimate *= 1 - self.hysteresis
            estimate += self.hysteresis * last.estimate
        if self.noise and now.rng is not None:
            estimate += _noise(self, book.shape, now.rng)
        similarities = similarities if self.rectify else np.abs(similarities)
        return Activity(estimate, weights, similarities, last.fatigue)

    def _activated(self, cosines: np.ndarray, prior: np.ndarray | None) -> np.ndarray:
        """The activation's weights, scaled to at most 1 as those of `sharpen` are."""
        assert self.activation
        weights = np.asarray(self.activation(cosines))
        is_real = weights.dtype.kind in "biuf" and np.isfinite(weights).all()
        if weights.shape != cosines.shape or not is_real:
            raise ValidationError(
                "activation", f"{self.own_code} must return {cosines.shape} finite real weights"
            )
        weights = weights * (1.0 if prior is None else prior > 0)
        sizes = abs(weights).max(axis=1, keepdims=True)
        weights = (weights / np.where(sizes > 0, sizes, 1) + (sizes == 0)).astype(np.float32)
        return weights * (abs(weights) > _NEGLIGIBLE)


def ramp_threshold(exponent: float) -> float:
    """The threshold θ that stands for an exponent in spikes, which cannot take a power.

    A ramp from θ to 1 has the same area as x^exponent from 0 to 1.
    """
    return 1 - 2 / (exponent + 1)


def sharpen(similarities: np.ndarray, exponent: float, rectify: bool = True) -> np.ndarray:
    """p(a) of `Rule`: ``(batch, K)`` similarities to weights of at most 1.

    Where no similarity is positive all weights are 1: a silent factor would silence all others.
    """
    size = np.maximum(similarities if rectify else np.abs(similarities), TINY)
    size /= np.maximum.reduce(size, 1, keepdims=True)
    if exponent != 1:
        np.maximum(size, _NEGLIGIBLE ** (1 / exponent), size)
        np.power(size, exponent, size)
    return size if rectify else np.copysign(size, similarities)


def real_inner(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Re(a†b) for each pair of vectors in two batches, shaped to broadcast against them."""
    a = np.ascontiguousarray(first).reshape(len(first), 1, -1).view(np.float32)
    b = np.ascontiguousarray(second).reshape(len(second), 1, -1).view(np.float32)
    return (a @ b.transpose(0, 2, 1)).reshape(-1, *[1] * (first.ndim - 1))


def normalize(vectors: np.ndarray, how: str = "l2") -> np.ndarray:
    """f of `Rule`: scale each vector, or each element, to a mean squared magnitude of 1."""
    if how == "phasor":
        return to_phasors(vectors)
    dtype = np.float32 if vectors.dtype == np.float32 else np.complex64
    pairs = np.ascontiguousarray(vectors, dtype).reshape(len(vectors), 1, -1).view(np.float32)
    power = pairs @ pairs.transpose(0, 2, 1)
    size = vectors[0].size
    if len(vectors) == 1:  # the same numbers in fewer calls, which is what a stream waits for
        gain = np.float32(math.sqrt(size / (power.item() + 1e-20)))
    else:
        gain = np.sqrt(size / (power.astype(float) + 1e-20)).astype(np.float32)
    return (pairs * gain).view(dtype).reshape(vectors.shape)


def _noise(rule: Rule, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """One draw for the whole batch, so that a row's result does not depend on its place in it."""
    pairs = rng.standard_normal((*shape, 2), np.float32) * np.float32(rule.noise / np.sqrt(2))
    return pairs.view(np.complex64)[..., 0]
