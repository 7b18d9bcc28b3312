"""Tracking photographs that move, as frames and as simulated events, beside OpenCV."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from lava_hrn.benchmarks.photographs.crops import picture
from lava_hrn.benchmarks.report import Cell, Report, Share
from lava_hrn.benchmarks.tracking import trackers
from lava_hrn.benchmarks.tracking.films import SIZE, film, misses, swaying
from lava_hrn.benchmarks.tracking.odometry import EVENTS, FRAMES
from lava_hrn.benchmarks.trials import Bench
from lava_hrn.scenes.streams.layouts import Hints
from lava_hrn.scenes.streams.sources import open_stream
from lava_hrn.tracking import Events, simulate_events

#: The tracker was tuned on others: camera, astronaut, coffee, brick, coins, gravel and rocket.
PHOTOGRAPHS = ("chelsea", "china", "flower", "grass", "immunohistochemistry", "stereo_motorcycle")
#: By input: the pixels and degrees within which a pose is right.
_TOLERANCES = {FRAMES: (1, 1), EVENTS: (3, 2.5)}
_SECONDS, _FRAME_RATE, _SIMULATION_RATE, _NOISE = 2, 25, 200, 0.01


def tracking(bench: Bench) -> Report:
    """Films of two seconds, of each photograph in turn."""
    rows: list[dict[str, Cell]] = []
    for kind, (pixels, degrees) in _TOLERANCES.items():
        jobs = [
            partial(follow_film, kind, trackers.METHODS, bench.seed, n) for n in range(bench.scenes)
        ]
        films = bench.runner.run(jobs, alone=True)
        for method in trackers.METHODS:
            each = [np.array(outcomes[method]) for outcomes in films]
            every = np.hstack(each)
            right = [((e[0] <= pixels) & (e[1] <= degrees)).mean() for e in each]
            worst = np.percentile(every[:2].clip(max=999), 95, axis=1).tolist()
            rows.append(
                {
                    "input": kind,
                    "method": method,
                    "views": every.shape[1],
                    "right": Share.of(right),
                    **dict(zip(("pixels", "degrees"), worst, strict=True)),
                    "ms a view": 1000 * float(every[2].mean()),
                }
            )
    notes = [
        f"{bench.scenes} films, seed {bench.seed}; intervals count films. Right is within 1 pixel "
        "and 1° for frames, and 3 pixels and 2.5° for events. Errors are 95th percentiles.",
    ]
    return Report("Photographs that move", rows, notes)


def grey_photograph(index: int) -> np.ndarray:
    """Each of `PHOTOGRAPHS` in turn."""
    return picture(PHOTOGRAPHS[index % len(PHOTOGRAPHS)]).mean(axis=2)


def follow_film(
    kind: str, methods: Sequence[str], seed: int, index: int
) -> dict[str, list[list[float]]]:
    """One job of `tracking`: by method, each view's pixels and degrees off, and its seconds."""
    photograph, rng = grey_photograph(index), np.random.default_rng([seed, index, 1])

    def motion(times: np.ndarray) -> np.ndarray:
        return swaying(times, np.random.default_rng([seed, index]))

    rate = _FRAME_RATE if kind == FRAMES else _SIMULATION_RATE
    times = np.arange(_SECONDS * rate) / rate
    frames = zip(times.tolist(), (film(photograph, pose) for pose in motion(times)), strict=True)
    views: list[trackers.View]
    if kind == FRAMES:
        views = [(t, f + _NOISE * rng.standard_normal(SIZE, np.float32)) for t, f in frames]
    else:
        packets = open_stream(simulate_events(frames, seed=index), None, Hints(SIZE))
        views = [(packet.time, packet) for packet in packets if isinstance(packet, Events)]
    truth = motion(np.array([time for time, _ in views]))
    return {
        method: [*(errors.tolist() for errors in misses(poses, truth)), seconds]
        for method, (poses, seconds) in trackers.follow(methods, views, None, seed).items()
    }
