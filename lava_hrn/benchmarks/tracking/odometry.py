"""Tracking a turning camera, against motion capture; see `recording`."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.stats import bootstrap

from lava_hrn.benchmarks.recording import Recording, load_recording, recording_folder
from lava_hrn.benchmarks.report import Report, Share
from lava_hrn.benchmarks.tables import BLIND
from lava_hrn.benchmarks.tracking import trackers
from lava_hrn.benchmarks.trials import Bench
from lava_hrn.scenes.reading import read_grey
from lava_hrn.scenes.streams.layouts import Hints
from lava_hrn.scenes.streams.sources import open_stream
from lava_hrn.tracking import Events, Pose, simulate_events

FRAMES, EVENTS = "frames", "simulated events"
#: Degrees beyond which a pose counts as wrong.
_WRONG = 15
_BEYOND = f"beyond {_WRONG}°"
#: The simulated pixels send an event for each change of about a half in their brightness.
_THRESHOLD = 0.4
#: The seconds by which the motion capture's clock may be ahead.
_LAGS = np.arange(-20, 21) / 1000


def odometry(bench: Bench) -> Report:
    """The first `Bench.scenes` frames, and events that are simulated from them."""
    run = partial(follow_recording, recording_folder(bench), bench.scenes, bench.seed)
    on_events = (trackers.RATE, BLIND, trackers.COARSE_ECC, trackers.PHASE)
    jobs = [partial(run, FRAMES, trackers.METHODS), partial(run, EVENTS, on_events)]
    notes = [
        "Median degrees between the reported and the captured rotation; a lost view counts with "
        "its last known pose. Intervals count whole seconds, since errors within one are alike.",
        "calibrated: after a least-squares affine map between the two rotation vectors, fitted to "
        "the poses that are not wrong.",
        "synchronised: the same, with the capture read later by the lag that fits best.",
        "The events are simulated from the frames, turned by the motion capture in between.",
    ]
    rows = [row for rows in bench.runner.run(jobs, alone=True) for row in rows]
    for row in rows:
        row[_BEYOND] = Share.of(row[_BEYOND])
    return Report("A turning camera", rows, notes)


def follow_recording(
    folder: str, count: int, seed: int, kind: str, methods: Sequence[str]
) -> list[dict[str, Any]]:
    """One job of `odometry`: a row for each method."""
    recording = load_recording(folder)
    views = _views(recording, count, kind, seed)
    return [
        {
            "input": kind,
            "method": method,
            "views": len(poses),
            **score(recording, poses),
            "ms a view": 1000 * float(np.mean(seconds)),
        }
        for method, (poses, seconds) in trackers.follow(
            methods, views, recording.calibration, seed
        ).items()
    ]


def score(recording: Recording, poses: Sequence[Pose]) -> dict[str, Any]:
    """The errors over all poses, and over the last two thirds of the time; and for each second
    the share of its poses that are wrong.
    """
    times = np.array([pose.time for pose in poses])
    found = Rotation.from_quat([pose.rotation for pose in poses])
    later = times >= times[0] + (times[-1] - times[0]) / 3

    def errors(lag: float, calibrated: bool) -> np.ndarray:
        truth, reported = recording.orientation(times + lag), found
        truth = truth[0].inv() * truth
        if calibrated:
            vectors = np.column_stack([found.as_rotvec(), np.ones(len(times))])
            fair = np.degrees((found.inv() * truth).magnitude()) <= _WRONG
            fitted = np.linalg.lstsq(vectors[fair], truth.as_rotvec()[fair], rcond=None)[0]
            reported = Rotation.from_rotvec(vectors @ fitted)
        return np.degrees((reported.inv() * truth).magnitude())

    raw, calibrated = errors(0, False), errors(0, True)
    synchronised, lag = min((float(np.median(errors(lag, True))), lag) for lag in _LAGS)
    wrong = [(raw[times // 1 == second] > _WRONG).mean() for second in np.unique(times // 1)]
    return {
        "error": _median(raw, times),
        "last two thirds": float(np.median(raw[later])),
        "calibrated": _median(calibrated, times),
        "calibrated, last two thirds": float(np.median(calibrated[later])),
        "synchronised": f"{synchronised:.2f} at {1000 * lag:.0f} ms",
        _BEYOND: wrong,
        "lost": sum(pose.lost for pose in poses),
    }


def _median(errors: np.ndarray, times: np.ndarray) -> str:
    """With a 95% interval from resampling whole seconds."""
    seconds = [errors[times // 1 == second] for second in np.unique(times // 1)]

    def median(draw: np.ndarray) -> float:
        return float(np.median(np.concatenate([seconds[i] for i in draw.astype(int)])))

    low = high = median(every := np.arange(len(seconds)))
    if len(seconds) > 1:
        options = {"n_resamples": 400, "method": "percentile", "random_state": 0}
        low, high = bootstrap([every], median, vectorized=False, **options).confidence_interval
    return f"{np.median(errors):.2f} ({low:.1f}–{high:.1f})"


def _views(recording: Recording, count: int, kind: str, seed: int) -> Iterator[trackers.View]:
    if kind == FRAMES:
        return zip(recording.times.tolist(), map(read_grey, recording.paths[:count]), strict=False)
    height, width = read_grey(recording.paths[0]).shape
    events = simulate_events(recording.in_between(count), _THRESHOLD, seed=seed)
    packets = open_stream(events, None, Hints((height, width)))
    return ((packet.time, packet) for packet in packets if isinstance(packet, Events))
