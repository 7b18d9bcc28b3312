"""Events made from frames, for trying things out without an event camera."""

from collections.abc import Iterable, Iterator

import numpy as np

from lava_hrn._checks import check_int, check_number
from lava_hrn.errors import ValidationError
from lava_hrn.scenes.reading import ImageSource, read_grey

#: As tonic's: the time is in microseconds, and p is true where a pixel grew brighter.
EVENT_DTYPE = np.dtype([("x", np.int16), ("y", np.int16), ("t", np.int64), ("p", bool)])
#: Below this brightness a pixel's dark current hides any change.
_DARK = 0.05
#: The standard deviation of the threshold between pixels, as a share of it.
_MISMATCH = 0.1


def simulate_events(
    frames: Iterable[tuple[float, ImageSource]],
    threshold: float = 0.2,
    noise: float = 0.1,
    seed: int = 0,
) -> Iterator[np.ndarray]:
    """For each step from one frame to the next, a structured array of the events in it.

    A pixel sends an event whenever the logarithm of its brightness has changed by its threshold.
    That is taken to change evenly between two frames, so these should be at most a pixel or two
    apart. The pixels have no delay and no refractory period, as real ones do.

    Args:
        frames: Pairs of a time in seconds and an image.
        threshold: The mean over the pixels, which differ by 10%.
        noise: Events a second that each pixel sends at random.
        seed: Draws the thresholds and the noise.

    Example:
        >>> frames = [(0.0, np.full((2, 2), 0.1)), (1.0, np.array([[0.1, 0.9], [0.1, 0.1]]))]
        >>> [events] = simulate_events(frames, noise=0)
        >>> {(x, y, on) for x, y, _, on in events.tolist()}
        {(1, 0, True)}
    """
    check_number("threshold", threshold, 0.01, 10)
    check_number("noise", noise, 0, 1000)
    rng = np.random.default_rng(check_int("seed", seed, 0))
    levels = ((time, np.log(read_grey(image).clip(0) + _DARK)) for time, image in frames)
    if (first := next(levels, None)) is None:
        return
    began, before = first
    steps = (threshold * np.exp(_MISMATCH * rng.standard_normal(before.shape))).astype(np.float32)
    before = before / steps
    # A camera that has been running has each pixel somewhere between two of its events.
    reference = before + rng.uniform(-0.5, 0.5, before.shape).astype(np.float32)
    for time, level in levels:
        if level.shape != before.shape or time < began:
            raise ValidationError("frames", "must be of one size, and in the order of their times")
        after = level / steps
        crossings = np.trunc(after - reference)
        pixels, share, on = _crossings(*(a.ravel() for a in (before, after, reference, crossings)))
        extra = rng.poisson(noise * (time - began) * level.size)
        pixels = np.append(pixels, rng.integers(level.size, size=extra))
        share, on = np.append(share, rng.random(extra)), np.append(on, rng.random(extra) < 0.5)
        order, events = share.argsort(), np.empty(len(pixels), EVENT_DTYPE)
        events["y"], events["x"] = np.divmod(pixels[order], level.shape[1])
        events["t"], events["p"] = np.rint(1e6 * (began + share[order] * (time - began))), on[order]
        yield events
        began, before, reference = time, after, reference + crossings


def _crossings(
    before: np.ndarray, after: np.ndarray, reference: np.ndarray, crossings: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each event its pixel, how far through the step it comes, and its polarity."""
    active = np.flatnonzero(crossings)
    counts = abs(crossings[active]).astype(int)
    pixels = np.repeat(active, counts)
    nth = np.arange(1, len(pixels) + 1) - np.repeat(counts.cumsum() - counts, counts)
    signs, change = np.sign(crossings[pixels]), after[pixels] - before[pixels]
    distance = reference[pixels] + signs * nth - before[pixels]
    share = np.divide(distance, change, out=np.ones(len(pixels)), where=change != 0)
    return pixels, share.clip(0, 1), signs > 0
