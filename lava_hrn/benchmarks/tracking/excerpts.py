"""Short recordings of real events from a turning camera, beside contrast maximisation."""

import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy import ndimage, optimize
from scipy.spatial.transform import Rotation, Slerp

from lava_hrn.benchmarks.report import Cell, Report
from lava_hrn.benchmarks.tables import BLIND
from lava_hrn.benchmarks.tracking import trackers
from lava_hrn.benchmarks.trials import Bench
from lava_hrn.errors import ValidationError
from lava_hrn.scenes.streams.events import Events, join
from lava_hrn.scenes.streams.layouts import Hints
from lava_hrn.scenes.streams.sources import open_stream
from lava_hrn.tracking import Calibration

CONTRAST = "contrast maximisation"
#: The events for which contrast maximisation finds one rate of turning.
_WINDOW = 10_000


def excerpts(bench: Bench) -> Report:
    """Each folder of `Bench.data` that is named for a rotation, with events.txt and calib.txt."""
    folders = sorted(Path(bench.data).glob("*rotation")) if bench.data else []
    if not folders:
        raise ValidationError("--data", "must name a folder of folders such as shapes_rotation")
    jobs = [partial(follow_excerpt, str(folder), bench.seed) for folder in folders]
    notes = [
        "Degrees between the first and the last packet. A method is off from the motion capture if "
        f"there is one, and else from {CONTRAST}, on {_WINDOW:,} events at a time.",
    ]
    rows = [row for rows in bench.runner.run(jobs, alone=True) for row in rows]
    return Report("Real events", rows, notes)


def follow_excerpt(folder: str, seed: int) -> list[dict[str, Cell]]:
    """One job of `excerpts`: a row for each method."""
    lens = Calibration.load(Path(folder, "calib.txt"))
    stream = open_stream(Path(folder, "events.txt"), None, Hints())
    packets = [packet for packet in stream if isinstance(packet, Events)]
    span, views = (packets[0].time, packets[-1].time), [(each.time, each) for each in packets]
    followed = trackers.follow((trackers.RATE, trackers.GRADED, BLIND), views, lens, seed)
    results = {
        method: (Rotation.from_quat(poses[-1].rotation), sum(seconds))
        for method, (poses, seconds) in followed.items()
    }
    began = time.perf_counter()
    results[CONTRAST] = maximise_contrast(join(packets), lens, *span), time.perf_counter() - began
    reference, truth = CONTRAST, results[CONTRAST][0]
    if (captured := Path(folder, "groundtruth.txt")).exists():
        table = np.loadtxt(captured)
        first, last = Slerp(table[:, 0], Rotation.from_quat(table[:, 4:]))(span)
        reference, truth = "motion capture", first.inv() * last
    return [
        {
            "excerpt": Path(folder).name,
            "packets": len(packets),
            "its turn": float(np.degrees(truth.magnitude())),
            "measured": f"by {reference}",
            "method": method,
            "off by": float(np.degrees((turn.inv() * truth).magnitude())),
            "seconds": seconds,
        }
        for method, (turn, seconds) in results.items()
        if method != reference
    ]


def maximise_contrast(events: Events, lens: Calibration, begin: float, end: float) -> Rotation:
    """The turn between two times, by the method of Gallego and Scaramuzza (2017).

    In each window of events, it finds the rate of turning that makes their picture sharpest once
    each has been moved back to the window's middle.
    """
    (height, width), total, rate = events.size, Rotation.identity(), np.zeros(3)
    rays = _rays(events, lens)
    for window in np.array_split(np.arange(len(events)), max(round(len(events) / _WINDOW), 1)):
        times, signs = events.t[window], 2.0 * events.on[window] - 1
        ages, seen = (times - times.mean()) / np.ptp(times), rays[window]

        def dullness(turn: np.ndarray, blur: float) -> float:
            x, y, z = (seen + ages[:, None] * np.cross(turn, seen)).T  # noqa: B023
            x, y = lens.fx * x / z + width, lens.fy * y / z + height
            x, y, picture = x.clip(0, 2 * width - 2), y.clip(0, 2 * height - 2), np.zeros(())
            for right, down in np.ndindex(2, 2):
                weights = signs * abs(1 - right - x % 1) * abs(1 - down - y % 1)  # noqa: B023
                cells = (y.astype(int) + down) * 2 * width + x.astype(int) + right
                picture = picture + np.bincount(cells, weights, 4 * height * width)
            return -float(ndimage.gaussian_filter(picture.reshape(2 * height, -1), blur).var())

        turn = rate * np.ptp(times)
        for blur, reach in ((2, 0.03), (1, 0.005)):
            options = {"initial_simplex": turn + reach * np.eye(4, 3), "xatol": 1e-4}
            turn = optimize.minimize(dullness, turn, (blur,), "Nelder-Mead", options=options).x
        rate, seconds = turn / np.ptp(times), min(times[-1], end) - max(times[0], begin)
        total = total * Rotation.from_rotvec(rate * max(seconds, 0))
    return total


def _rays(events: Events, lens: Calibration) -> np.ndarray:
    """``(n, 3)`` with a z of 1, by fixed-point iteration."""
    pixels, rays = events.x + 1j * events.y, np.tile([0.0, 0.0, 1.0], (len(events), 1))
    for _ in range(30):
        miss = pixels - lens.to_pixels(rays)
        rays[:, :2] += np.column_stack([miss.real / lens.fx, miss.imag / lens.fy])
    return rays
