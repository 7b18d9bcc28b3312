"""The methods that the tracking benchmarks compare, and running them on a stream."""

import time
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np
from threadpoolctl import threadpool_limits

from lava_hrn.benchmarks.blind import BlindSolver
from lava_hrn.benchmarks.tables import BLIND
from lava_hrn.benchmarks.tracking.aligners import ECC, KLT, Aligner, PhaseCorrelation
from lava_hrn.tracking import Calibration, Events, Pose, Tracker

RATE, GRADED = "rate model", "graded spikes, fixed point"
FINE_ECC, COARSE_ECC, PHASE = "ECC", "ECC, a quarter of the resolution", "phase correlation"
PLAIN_KLT, PREDICTING_KLT = "KLT", "KLT, with prediction"
METHODS = (RATE, GRADED, BLIND, FINE_ECC, COARSE_ECC, PHASE, PLAIN_KLT, PREDICTING_KLT)

View = tuple[float, np.ndarray | Events]


def make(method: str, calibration: Calibration | None, seed: int) -> Tracker | Aligner:
    """One of `METHODS`. Graded spikes run on the direct runtime."""
    if method in (FINE_ECC, COARSE_ECC):
        return ECC(calibration, 4 if method == FINE_ECC else 1)
    if method in (PLAIN_KLT, PREDICTING_KLT):
        return KLT(calibration, 4, predicts=method == PREDICTING_KLT)
    if method == PHASE:
        return PhaseCorrelation(calibration, 2)
    if method == GRADED:
        return Tracker(calibration, backend="graded", runtime="direct", seed=seed)
    tracker = Tracker(calibration, seed=seed)
    if method == BLIND:
        tracker.solver = BlindSolver(tracker.network, seed)
    return tracker


def follow(
    methods: Sequence[str], views: Iterable[View], calibration: Calibration | None, seed: int
) -> dict[str, tuple[list[Pose], list[float]]]:
    """By method, a pose for each view and the seconds that it took, reading left out.

    The methods take turns at every hundred views, so a change in the machine's speed meets all.
    """
    results: dict[str, tuple[list[Pose], list[float]]] = {method: ([], []) for method in methods}
    trackers, remaining = [make(method, calibration, seed) for method in methods], iter(views)
    with threadpool_limits(1):
        while turn := list(islice(remaining, 100)):
            for tracker, (poses, seconds) in zip(trackers, results.values(), strict=True):
                for moment, view in turn:
                    began = time.perf_counter()
                    poses.append(tracker.update(view, moment))
                    seconds.append(time.perf_counter() - began)
    return results
