"""The score: how well a template's edges agree with the image's, from 0 to 1.

It is a cosine between the strengths of the two sets of edges, over the template's mask. An edge
counts as far as it points the way, and has the colour, that the fit predicts. So missing edges and
surplus ones both lower it, and the light does not.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.appearance import Appearance, edge_strength
from lava_hrn.analysis.refining import Fit

#: A score exceeds that of the template's inside by at most the first number, since a frame says
#: little of its contents. It exceeds that of the edges in any one direction by at most the second,
#: or a line would pass for a rod.
_OVER_INSIDE, _OVER_DIRECTION = 0.1, 0.45
#: Edges that the image has beyond the template's are noise up to this strength.
_RIPPLE = 0.2
#: Between these scores, an object may be partly hidden. What shows of it must reach the higher one.
_MAYBE_HIDDEN = 0.4, 0.85
#: The score of a partly hidden object is that of the rest, times the rest's share to this power.
_HIDDEN_COST = 0.35
#: An occluder differs from the fit by this many standard deviations of the fit's own colours.
_OCCLUDER = 0.8
#: Shares of a template's edges that must be inner ones, and of those that must show, if it is
#: partly hidden. A bar or a disc has none, and lies within many things by chance.
_INNER, _INNER_SHOWN = 0.05, 0.4


def score(
    looks: Sequence[Appearance], fit: Fit, hidden: bool = True
) -> tuple[np.ndarray, np.ndarray, dict[int, np.ndarray]]:
    """``(n,)`` each: the scores, and the lengths of the edges, in pixels of the templates' grids.

    With `hidden`, an object that is partly covered is scored on what shows of it. The third result
    has, by row, where it is `occluded`.
    """
    count, _, planes = fit.colors.shape
    own, parts = (np.array([getattr(a, name) for a in looks]) for name in ("edges", "parts"))
    slopes, colors = fit.slopes.reshape(count, 3, -1), fit.colors.astype(np.float32)
    if planes == 1:  # ink of other colours is no concern of a shape's
        slopes, colors = colors.swapaxes(1, 2) @ slopes, np.ones((count, 1, 1), np.float32)
    seen = edge_strength(slopes.reshape(count, -1, *fit.slopes.shape[2:]), fit.masks)
    seen = np.maximum(np.minimum(seen, own), seen - _RIPPLE)
    predicted = colors @ np.array([look.slopes[:planes] for look in looks])
    agreement = _cosines(*(each.reshape(count, -1, own.shape[1]) for each in (predicted, slopes)))
    agreement = np.square(np.square(agreement.clip(0, None)))
    terms = np.stack([own * seen * agreement, own * own, seen * seen], axis=1)
    terms *= fit.masks.reshape(count, 1, -1)
    sums = terms @ parts
    scores, lengths = _combined(sums), sums[:, 1, 0]
    (low, high), covered = _MAYBE_HIDDEN, {}
    for row in np.flatnonzero((_cosine(sums[..., 0]) > low) & (scores < high) & hidden):
        if sums[row, 1, 1] > _INNER * lengths[row]:
            flags = occluded(looks[row], fit.colors[row], fit.pixels[row], terms[row, 0])
            shown = ~ndimage.binary_dilation(flags, iterations=2).ravel()
            rest = (terms[row] * shown) @ parts[row]
            share, inner = rest[1, :2] / sums[row, 1, :2]
            if inner > _INNER_SHOWN and (match := _combined(rest[None])[0]) >= high:
                scores[row] = max(scores[row], match * share**_HIDDEN_COST)
                covered[row] = flags
    scores = 1 - (1 - scores) * [look.plainness for look in looks]
    whole = (own * own * np.array([look.mask.ravel() for look in looks])).sum(axis=1)
    return scores.clip(0, 1) * (lengths / whole) ** (_HIDDEN_COST / 2), lengths, covered


def occluded(
    look: Appearance, colors: np.ndarray, pixels: np.ndarray, matched: np.ndarray
) -> np.ndarray:
    """``(height, width)``: where something else may lie over a template.

    That is where the image is neither as predicted nor bare background, in a piece that reaches
    the template's rim, as anything that covers an object does.

    Args:
        look, colors, pixels: One row of a `Fit`.
        matched: ``(pixels,)``, how well each pixel's edge was found. The light is measured there.
    """
    weights = ndimage.gaussian_filter(matched.reshape(look.mask.shape), 1) ** 2
    weights /= weights.sum()
    model = np.tensordot(colors, look.planes, 1)
    model_mean, mean = (
        (each * weights).sum(axis=(1, 2), keepdims=True) for each in (model, pixels)
    )
    model, pixels = model - model_mean, pixels - mean
    variance = (model * model * weights).sum() + 1e-30
    gain = (model * pixels * weights).sum() / variance
    allowed = _OCCLUDER**2 * gain**2 * variance
    odd = ((pixels - gain * model) ** 2).sum(axis=0) > allowed
    if not look.is_crop:
        odd &= ((pixels + gain * model_mean) ** 2).sum(axis=0) > allowed
    inner = ndimage.binary_erosion(look.mask)
    labels, _ = ndimage.label(odd & (look.mask > 0))
    return np.isin(labels, labels[~inner & (labels > 0)])


def _combined(sums: np.ndarray) -> np.ndarray:
    """The scores, from ``(n, 3, parts)`` sums of the matched, the own and the seen edges."""
    whole, (matched, own, seen) = _cosine(sums[..., 0]), sums.swapaxes(0, 1)
    # A part with few edges says little, and is taken to be as good as the whole.
    prior = 0.1 * own[:, 0] + 1e-20
    inside = (2 * matched[:, 1] + prior * whole) / (own[:, 1] + seen[:, 1] + prior)
    prior = 0.03 * prior[:, None]
    weakest = ((matched[:, 2:] + prior) / (own[:, 2:] + prior)).min(axis=1)
    return np.minimum(whole, np.minimum(inside + _OVER_INSIDE, weakest + _OVER_DIRECTION))


def _cosine(sums: np.ndarray) -> np.ndarray:
    return sums[:, 0] / (np.sqrt(sums[:, 1] * sums[:, 2]) + 1e-20)


def _cosines(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """``(n, pixels)``: between the vectors along the middle axis."""
    across, a, b = (
        np.einsum("ncp,ncp->np", *pair)
        for pair in ((first, second), (first, first), (second, second))
    )
    return across / (np.sqrt(a) * np.sqrt(b) + np.float32(1e-30))
