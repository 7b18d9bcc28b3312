"""The rules' parameters, and the iterations to expect, from the sizes of a problem."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lava_hrn.factoring.rules import NORMAL, Projected
from lava_hrn.resonator.rules import Rule

#: When all the other factors hold their right codewords, the last one should stand this many
#: deviations above its threshold, and no fewer than the second number above 0.
_MARGIN, _LEAST_SIGNAL = 0.65, 1.4
_MOST_ACTIVE = 0.6
#: Two factors amplify each other's right codewords only if each active one has this many numbers.
_NUMBERS_EACH = 12
#: The chance that such a signal grows into the answer, and its decline with each factor past three.
_CATCHING, _FADING = 0.4, 0.65
#: By whether the vectors are complex: how many codewords `Projected` lets through, and its fatigue.
_PROJECTED = {False: (15, 2.0), True: (20, 5.0)}
#: A ramp has no step at its foot, which lies lower by this share of the largest similarity; and
#: the lowest that it may lie.
_RAMP_LOWER, _LOWEST_RAMP = 0.15, 0.2
#: The inhibition is this many times the echo of one factor, up to the second number.
_INHIBITION, _MOST_INHIBITION = 1.25, 0.6


class Plan(NamedTuple):
    """For each factor the threshold, in deviations of the crosstalk; and about how many iterations
    a solution takes with them.
    """

    thresholds: tuple[float, ...]
    iterations: float


@lru_cache(maxsize=256)
def plan(sizes: tuple[int, ...], numbers: float) -> Plan:
    """For codebooks of these `sizes`, and so many real `numbers` for each term of the input.

    If m codewords of each factor are active, and the right ones are among them, the remaining
    factor's right codeword stands √(N / ∏m) deviations out. The largest m is taken for which that
    clears the threshold of the largest codebook.
    """
    ordered = np.sort(sizes)
    active = np.minimum(1.0, _MOST_ACTIVE * ordered)
    for count in np.geomspace(1, ordered[-1], 200):
        trial = np.minimum(count, _MOST_ACTIVE * ordered)
        signal = max(NORMAL.inv_cdf(1 - trial[-1] / ordered[-1]) + _MARGIN, _LEAST_SIGNAL)
        crosstalk = np.prod(np.maximum(trial[:-1], 1))
        if max(crosstalk * signal**2, trial[-1] * _NUMBERS_EACH) > numbers:
            break
        active = trial
    shares = dict(zip(ordered.tolist(), (active / ordered).tolist(), strict=True))
    thresholds = tuple(NORMAL.inv_cdf(1 - shares[size]) for size in sizes)
    return Plan(thresholds, expected_iterations([shares[size] for size in sizes]))


def expected_iterations(shares: list[float]) -> float:
    """If these `shares` of the codebooks are active. Some of the updates in which all the other
    right codewords are among them catch on.
    """
    chance = sum(math.prod(shares) / share for share in shares)
    return 1 / max(_CATCHING * _FADING ** max(len(shares) - 3, 0) * chance, 1e-300)


def projected(size: int, is_complex: bool) -> Projected:
    """The threshold and the fatigue that suit a codebook."""
    active, fatigue = _PROJECTED[is_complex]
    return Projected(threshold=NORMAL.inv_cdf(1 - min(active / size, 0.4)), fatigue=fatigue)


def for_spikes(sizes: tuple[int, ...], numbers: int, terms: int) -> list[Rule]:
    """`Corrected` as graded neurons can do it: a ramp for its threshold, and a constant inhibition
    for its echo, which is the expected sum of the slopes over the norm of the weights.
    """
    ramps, echoes = [], []
    for size, threshold in zip(sizes, plan(sizes, numbers / terms).thresholds, strict=True):
        bound, largest = math.sqrt(2 * math.log(size + 1)), NORMAL.inv_cdf(1 - 0.5 / (size + 1))
        ramps.append(max(threshold / bound - _RAMP_LOWER, _LOWEST_RAMP))
        foot = ramps[-1] * largest
        passing = 1 - NORMAL.cdf(foot)
        power = (1 + foot**2) * passing - foot * NORMAL.pdf(foot)
        echoes.append(passing * math.sqrt(size / power / numbers))
    rules = []
    for ramp, own in zip(ramps, echoes, strict=True):
        echo = (sum(echoes) - own) / max(len(sizes) - 1, 1)
        rules.append(Rule(2 / (1 - ramp) - 1, inhibition=min(_INHIBITION * echo, _MOST_INHIBITION)))
    return rules
