"""The retina: what is left of a picture once its light and its background are taken out.

There are two. `local_contrast` gives *ink*, which is what the paper's network sees, and
`edge_field` gives *edges*. Both take ``(channels, height, width)`` planes, from `to_planes`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from PIL import Image
from scipy import ndimage

from lava_hrn.scenes.ink import median_and_noise

#: In radii of the largest object. A straight run of one colour this long is no object: two that
#: touch are shorter. The median's window is wider still, so that no object fills half of it.
_LONGEST_RUN, _MEDIAN_WINDOW = 3, 4.5
#: The median is taken over this many samples along each axis.
_MEDIAN_SAMPLES = 11
#: A background that varies by less than this many standard deviations of the noise is plain.
_WITHIN_NOISE = 1.5
#: Noise is at most this many times the typical step between neighbours, or this share of the range
#: where rounding has hidden those steps.
_NOISE_IN_STEPS, _UNSEEN_NOISE = 8, 0.02
#: Up to this side, a blur is faster as a product of matrices.
_SMALL = 160
#: Edges are looked for after a blur of this many pixels.
EDGE_BLUR = 0.8
#: Pixels that are filtered at once.
_STRIP = 100_000
_SLOPE = np.array([-0.5, 0, 0.5])


@dataclass(frozen=True, eq=False)
class Contrast:
    """An image as its difference from the background around each place.

    Attributes:
        ink: ``(3, height, width)``, signed.
        background: ``(3, height, width)``; with `ink` it adds up to the image.
        noise: The estimated standard deviation of the background.
    """

    ink: np.ndarray
    background: np.ndarray
    noise: float

    @property
    def is_plain(self) -> bool:
        """Whether the background is one colour, but for noise."""
        return not any(self.background.strides[1:])


def to_planes(image: np.ndarray, zoom: float = 1) -> np.ndarray:
    """``(height, width, channels)`` to ``(channels, height / zoom, width / zoom)``.

    Pixel u of the result lies at ``(u + 0.5) * zoom - 0.5`` in the image.
    """
    planes = np.moveaxis(image, 2, 0)
    if zoom == 1:
        return np.ascontiguousarray(planes, np.float32)
    height, width = (max(int(side / zoom), 1) for side in image.shape[:2])
    box = (0, 0, min(width * zoom, image.shape[1]), min(height * zoom, image.shape[0]))

    def resize(plane: np.ndarray) -> np.ndarray:
        picture = Image.fromarray(np.ascontiguousarray(plane, np.float32))
        return np.asarray(picture.resize((width, height), Image.Resampling.BILINEAR, box))

    return _each_plane(resize, planes)


def shrink(images: np.ndarray, factor: int, padding: Any = "constant") -> np.ndarray:
    """Average the last two axes in blocks of `factor` × `factor`. `padding` is for `np.pad`."""
    if factor == 1:
        return images
    *batch, height, width = images.shape
    padded = np.pad(
        images, [(0, 0)] * len(batch) + [(0, -height % factor), (0, -width % factor)], padding
    )
    blocks = padded.reshape(*batch, -1, factor, padded.shape[-1]).mean(axis=-2)
    return blocks.reshape(*blocks.shape[:-1], -1, factor).mean(axis=-1)


def shrink_image(image: np.ndarray, factor: int) -> np.ndarray:
    """`shrink` for a ``(height, width, 3)`` image, whose border is taken to go on."""
    return shrink(image.transpose(2, 0, 1), factor, "edge").transpose(1, 2, 0)


def plain_contrast(planes: np.ndarray) -> Contrast:
    """An image as its difference from its median colour, whether or not that is its background."""
    color, spread = median_and_noise(_samples(planes))
    color = color[:, None, None]
    return Contrast(planes - color, np.broadcast_to(color, planes.shape), spread)


def median_color(image: np.ndarray) -> np.ndarray:
    """``(3,)``, of a sample of the pixels of a ``(height, width, 3)`` image."""
    return median_and_noise(_samples(image.transpose(2, 0, 1)))[0]


def local_contrast(planes: np.ndarray, radius: float) -> Contrast:
    """Separate objects of up to `radius` pixels from a background that may vary.

    The background is the local median. That follows shading, but rounds the corners of a panel
    and misses a narrow bar. So it is held between the two results of removing all light and all
    dark runs that are short enough to be objects, in either order. Where a straight edge or a
    corner is, these agree, and in noise or clutter they leave the median free.

    Example:
        >>> page = np.zeros((3, 40, 60), np.float32)
        >>> page[:, :, 30:] = 1  # a white half
        >>> page[:, 10:14, 10:14] = page[:, 20:24, 33:37] = 0.5
        >>> ink = local_contrast(page, radius=3).ink[0]
        >>> float(ink[11, 11]), float(ink[21, 34]), int(np.count_nonzero(ink))
        (0.5, -0.5, 32)
    """
    radius = min(radius, max(planes.shape[1:]))
    run = 2 * math.ceil(_LONGEST_RUN * radius / 2) + 1
    plain = plain_contrast(planes)
    spread = plain.noise and min(plain.noise, _most_noise(planes))
    if spread == 0 and not _has_run(plain.ink.any(axis=0), run):
        return plain

    def background_of(plane: np.ndarray) -> np.ndarray:
        median = _local_median(plane, _MEDIAN_WINDOW * radius)
        padded = np.pad(median, 1, "edge")  # so that shading runs on, and an object does not
        padded[1:-1, 1:-1] = plane
        first = _without_light(-_without_light(-padded, run), run)[1:-1, 1:-1]
        second = -_without_light(-_without_light(padded, run), run)[1:-1, 1:-1]
        return median.clip(np.minimum(first, second), np.maximum(first, second))

    background = _each_plane(background_of, planes)
    noise = min(median_and_noise(_samples(planes - background))[1], _most_noise(planes))
    if abs(background - plain.background).max() < _WITHIN_NOISE * noise:
        return replace(plain, noise=spread)
    return Contrast(planes - background, background, noise)


def _each_plane(change: Callable[[np.ndarray], np.ndarray], planes: np.ndarray) -> np.ndarray:
    """A grey image is worked on only once."""
    if all(np.array_equal(planes[0], plane) for plane in planes[1:]):
        return np.stack([change(planes[0])] * len(planes))
    return np.stack([change(plane) for plane in planes])


def _samples(planes: np.ndarray) -> np.ndarray:
    """``(samples, channels)``: a sixteenth of the pixels, from 256 to 4,096 of them."""
    rows, columns = _sample_places(*planes.shape[1:])
    return planes[:, rows, columns].T


@lru_cache(maxsize=16)
def _sample_places(height: int, width: int) -> tuple[np.ndarray, ...]:
    stride = height * width // min(max(height * width // 16, 256), 4096)
    while stride > 1 and math.gcd(stride, width) > 1:
        stride += 1  # so that the samples do not fall in a few columns
    return np.divmod(np.arange(0, height * width, max(stride, 1)), width)


def _most_noise(planes: np.ndarray) -> float:
    """A bound on the noise, from neighbouring pixels. Dense ink spreads the levels too."""
    rows, columns = _sample_places(*planes.shape[1:])
    values = planes[:, rows, columns]
    steps = abs(values - planes[:, rows, columns - 1]).max(axis=0)
    return max(_NOISE_IN_STEPS * float(np.median(steps)), _UNSEEN_NOISE * float(np.ptp(values)))


def _has_run(mask: np.ndarray, run: int) -> bool:
    """Whether a row or a column has `run` true values in succession."""
    return any(
        np.count_nonzero(lines.any(axis=1)) >= run and _running(np.minimum, lines, run).any()
        for lines in (mask, mask.T)
    )


def _without_light(plane: np.ndarray, run: int) -> np.ndarray:
    """An opening: darken what is lighter than its surroundings for less than `run` either way.

    The outermost pixels are taken to run on for ever.
    """

    def opened(columns: np.ndarray) -> np.ndarray:
        length = min(run, len(columns) | 1)  # a longer run would reach no further
        padded = np.pad(columns, [(length - 1, length - 1), (0, 0)], "edge")
        return _running(np.maximum, _running(np.minimum, padded, length), length)

    return np.maximum(in_strips(opened, plane, 0), in_strips(opened, plane.T, 0).T)


def in_strips(
    change: Callable[[np.ndarray], np.ndarray], planes: np.ndarray, reach: int
) -> np.ndarray:
    """Apply a filter that reaches so many pixels sideways, to a few columns at a time.

    On a large image that is several times faster, as each strip stays in the processor's cache.
    """
    width, step = planes.shape[-1], max(_STRIP // planes.shape[-2], 8 * reach, 1)
    strips = []
    for first in range(0, width, step):
        before = min(reach, first)
        strip = planes[..., first - before : first + step + reach]
        strips.append(change(strip)[..., before : before + step])
    return np.concatenate(strips, axis=-1)


def _local_median(plane: np.ndarray, window: float) -> np.ndarray:
    """The median in a window around each pixel, interpolated from a coarse grid."""
    step = max(round(window / _MEDIAN_SAMPLES), 1)
    coarse = plane[
        min(step // 2, len(plane) - 1) :: step, min(step // 2, plane.shape[1] - 1) :: step
    ]
    coarse = ndimage.median_filter(coarse, 2 * round(window / step / 2) + 1, mode="nearest")
    return np.asarray(
        Image.fromarray(coarse).resize((plane.shape[1], len(plane)), Image.Resampling.BILINEAR)
    )


def gradients(planes: np.ndarray, sigma: float) -> np.ndarray:
    """``(..., 2, height, width)``: the slopes to the right and downwards, after a Gaussian blur.

    The border of the planes is no edge.
    """
    height, width = planes.shape[-2:]
    if max(height, width) > _SMALL:
        sigmas = (0,) * (planes.ndim - 2) + (sigma, sigma)
        smooth = ndimage.gaussian_filter(planes, sigmas, mode="nearest", truncate=3)
        slopes = [ndimage.correlate1d(smooth, _SLOPE, axis, mode="nearest") for axis in (-1, -2)]
        return np.stack(slopes, axis=-3)
    down, across = _filters(height, sigma), _filters(width, sigma, across=True)
    return down @ (planes[..., None, :, :] @ across)


def blurred(planes: np.ndarray, sigma: float) -> np.ndarray:
    """Small ``(..., height, width)`` planes after the blur that `gradients` gives them."""
    height, width = planes.shape[-2:]
    return _filters(height, sigma)[0] @ planes @ _filters(width, sigma, across=True)[1]


def edge_field(planes: np.ndarray, floor: float) -> np.ndarray:
    """``(2, height, width)``: the direction of each edge, whatever its colours and its contrast.

    Each channel's gradient, as a complex number, is squared. That doubles its angle, so that an
    edge from light to dark equals one from dark to light. The sum over the channels is scaled to
    the size of the gradient, and divided by the largest size nearby plus `floor`.

    Example:
        >>> step = np.float32(np.arange(8) >= 4) * np.ones((1, 8, 1), np.float32)
        >>> [round(edge_field(each, 0).item(0, 4, 4), 2) for each in (step, 1 - step / 5)]
        [1.0, 1.0]
    """
    right, down = gradients(planes, EDGE_BLUR).swapaxes(0, 1)
    across, along = (right**2).sum(axis=0), (down**2).sum(axis=0)
    size = np.sqrt(across + along)
    field = np.stack([across - along, 2 * (right * down).sum(axis=0)])
    return field / (size * (strongest_nearby(size) + np.float32(floor)) + np.float32(1e-20))


def strongest_nearby(sizes: np.ndarray, pixels: int = 2) -> np.ndarray:
    """The largest of ``(..., height, width)`` values within so many pixels of each."""
    height, width = sizes.shape[-2:]
    if not (pixels and sizes.size):
        return sizes
    # With a margin that repeats the border, all rows can be worked on as one.
    rows, columns = _with_margin(height, pixels), _with_margin(width, pixels)
    line = (padded := sizes.take(columns, -1).take(rows, -2)).ravel()
    for stride in (1, len(columns)):
        wider = _running(np.maximum, line, 2 * pixels + 1, stride)
        line[: len(wider)] = wider
    return padded[..., :height, :width]


def _running(extreme: np.ufunc, values: np.ndarray, length: int, stride: int = 1) -> np.ndarray:
    """The extreme of each `length` values, `stride` apart along the first axis."""
    done = 1
    while step := min(done, length - done):  # each step doubles the window
        values, done = extreme(values[step * stride :], values[: -step * stride]), done + step
    return values


@lru_cache(maxsize=256)
def _with_margin(length: int, margin: int) -> np.ndarray:
    return np.arange(-margin, length + margin).clip(0, length - 1)


@lru_cache(maxsize=256)
def _filters(length: int, sigma: float, across: bool = False) -> np.ndarray:
    """``(2, length, length)``: a blur and its slope, as matrices, in the order of `gradients`."""
    eye = np.eye(length, dtype=np.float32)
    blur = ndimage.gaussian_filter1d(eye, sigma, axis=0, mode="nearest", truncate=3)
    slope = ndimage.correlate1d(blur, _SLOPE, axis=0, mode="nearest")
    return np.array([slope.T, blur.T] if across else [blur, slope])
