"""Finding what is fixed to the camera, such as black bars, a round mask, a logo or a bonnet."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

#: An edge is *stationary* if it has moved by less than about this many pixels.
_STAYED = 0.2
#: A pixel is unchanged if it has changed by less than this share of what a scene's pixels do.
_UNCHANGED = 0.15
#: An unchanged region is fixed to the camera if this share of its outline is stationary. A bare
#: wall is unchanged too, but its outline moves.
_OUTLINED = 0.35
#: A stationary edge is fixed to the camera if it is this many cells long. Gaps of this size between
#: fixed parts are closed.
_LONG = 3


def fixed_pixels(pictures: Sequence[np.ndarray], cell: float) -> np.ndarray:
    """A mask of what has stayed in place in a few pictures, between which the scene has moved.

    It is empty if most of the detail has stayed: that is a still camera, and things that move.

    Args:
        pictures: Each ``(height, width)``.
        cell: The side of one of the tracker's cells, in their pixels.
    """
    stack = np.array(pictures)
    slopes = np.hypot(*np.gradient(ndimage.gaussian_filter(stack, (0, 0.7, 0.7)), axis=(1, 2)))
    changes, least, strong = np.ptp(stack, axis=0), slopes.min(axis=0), 1.5 * slopes.mean()
    stayed = (least > strong) & (changes < _STAYED * least)
    lines, _ = ndimage.label(ndimage.maximum_filter(stayed, 3))
    spans = [max(s.stop - s.start for s in box) for box in ndimage.find_objects(lines)]
    edges = (np.array([0, *spans]) > _LONG * cell)[lines]
    if not edges.any():
        return edges

    changes = np.ptp(ndimage.uniform_filter(stack, (0, 3, 3)), axis=0)  # with less noise
    usual = np.vdot(changes, changes) / (changes.sum() + 1e-20)
    unchanged = ~edges & (changes <= _UNCHANGED * usual)
    regions, count = ndimage.label(unchanged)
    outline = unchanged & ~ndimage.minimum_filter(unchanged, 3)
    lengths, lasting = (
        np.bincount(regions[where], minlength=count + 1)
        for where in (outline, outline & ndimage.maximum_filter(edges, 5))
    )
    fixed, gap = edges | (lasting > _OUTLINED * lengths)[regions], 2 * round(_LONG * cell / 2) + 1
    fixed = ndimage.maximum_filter(ndimage.grey_closing(fixed, gap), 3)
    if not (changed := ~(unchanged | fixed)).any():
        return changed
    detail = slopes[-1] > np.median(slopes[-1][changed])
    return fixed & (2 * np.count_nonzero(detail & fixed) < np.count_nonzero(detail))
