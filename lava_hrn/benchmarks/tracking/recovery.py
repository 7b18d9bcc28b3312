"""Getting lost and being found, leaving the first view behind, and the memory of a long stream."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from lava_hrn.benchmarks.report import Cell, Report, Share
from lava_hrn.benchmarks.tables import BLIND
from lava_hrn.benchmarks.tracking import trackers
from lava_hrn.benchmarks.tracking.films import SIZE, film, misses, swaying
from lava_hrn.benchmarks.tracking.swaying import grey_photograph
from lava_hrn.benchmarks.trials import Bench
from lava_hrn.tracking import Pose, Tracker

#: A pose is right within so many pixels and degrees.
_TOLERANCE = 3
_STEADY = np.linspace(0, [8, -6, 5], 5)
_SHORT = 300


def recovery(bench: Bench) -> Report:
    """Each trial begins with five ordinary frames of a photograph."""
    rows: list[dict[str, Cell]] = []
    for title, trial in TRIALS.items():
        row: dict[str, Cell] = {"trial": title}
        for method in (trackers.RATE, BLIND):
            jobs = [partial(attempt, trial, method, bench.seed, n) for n in range(bench.scenes)]
            row[method] = Share.of(bench.runner.run(jobs))
        rows.append(row)
    lengths = [partial(peak_megabytes, count, bench.seed) for count in (_SHORT, 10 * _SHORT)]
    short, long = bench.runner.run(lengths, alone=True)
    memory = (
        f"Peak memory: {short:.1f} MB for {_SHORT} frames, and {long:.1f} MB for ten times as many."
    )
    return Report("Lost and found", rows, [bench.describe(), memory])


def attempt(
    trial: Callable[[Tracker, int, np.random.Generator], bool], method: str, seed: int, index: int
) -> bool:
    """One job of `recovery`."""
    tracker = trackers.make(method, None, seed)
    assert isinstance(tracker, Tracker)
    _show(tracker, index, _STEADY)
    return trial(tracker, index, np.random.default_rng([seed, index]))


def peak_megabytes(count: int, seed: int) -> float:
    """What tracking allocates, after its first frame."""
    tracker, photograph = Tracker(), grey_photograph(0)
    motions = swaying(np.arange(count) / 25, np.random.default_rng(seed))
    poses: Iterator[Pose] = tracker.track(film(photograph, motion) for motion in motions)
    next(poses)
    tracemalloc.start()
    try:
        for _ in poses:
            pass
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def _show(tracker: Tracker, index: int, motions: np.ndarray) -> list[Pose]:
    return [tracker.update(film(grey_photograph(index), motion)) for motion in motions]


def _right(poses: list[Pose], motions: np.ndarray) -> np.ndarray:
    return np.max(misses(poses, motions), axis=0) <= _TOLERANCE


def _returns(tracker: Tracker, index: int, rng: np.random.Generator, gap: list[Pose]) -> bool:
    motion = rng.uniform(-20, 20, (1, 3))
    return all(pose.lost for pose in gap) and bool(_right(_show(tracker, index, motion), motion))


def _blank(tracker: Tracker, index: int, rng: np.random.Generator) -> bool:
    frames = rng.uniform(0, 0.9) + rng.choice([0, 0.02]) * rng.random((3, *SIZE))
    return _returns(tracker, index, rng, [tracker.update(frame) for frame in frames])


def _cut(tracker: Tracker, index: int, rng: np.random.Generator) -> bool:
    gap = _show(tracker, index + int(rng.integers(1, 6)), _STEADY[:3] + rng.uniform(-30, 30, 3))
    return _returns(tracker, index, rng, gap)


def _jump(frames: int, tracker: Tracker, index: int, rng: np.random.Generator) -> bool:
    motions = _STEADY[:frames] + rng.uniform(-1, 1, 3) * [60, 60, 180]
    return bool(_right(_show(tracker, index, motions), motions)[-1])


def _pan(tracker: Tracker, index: int, rng: np.random.Generator) -> bool:
    way = rng.uniform(0, 2 * np.pi)
    far = np.array([300 * np.cos(way), 300 * np.sin(way), 0])
    motions = _STEADY[-1] + np.outer(np.sin(np.linspace(0, np.pi / 2, 40)) ** 2, far)
    motions = np.vstack([motions, motions[::-1]])
    pixels, degrees = misses(_show(tracker, index, motions), motions)
    # Far out, a tenth of a degree moves the first view's centre by half a pixel.
    allowed = np.maximum(0.03 * np.hypot(*motions.T[:2]), _TOLERANCE)
    return bool((pixels <= allowed).all() and degrees.max() <= _TOLERANCE)


TRIALS: dict[str, Callable[[Tracker, int, np.random.Generator], bool]] = {
    "lost on 3 blank frames, then right at once": _blank,
    "lost on 3 frames of another photograph, then right at once": _cut,
    "right at once after a jump of up to 60 pixels and any angle": partial(_jump, 1),
    "the same, by the fifth frame": partial(_jump, 5),
    "right all along a pan that leaves the first view, and back": _pan,
}
