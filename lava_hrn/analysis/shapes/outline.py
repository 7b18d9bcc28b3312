"""How much of a template's outline is there in the image.

Correlation cannot tell a disc from a square, since most of their pixels agree. Their edges do not.
"""

import numpy as np
from scipy import ndimage

#: An edge counts by its cosine with the template's to this power: half at 23° off. The direction
#: of a blurred one is less certain.
_SHARPNESS, _BLURRED_SHARPNESS = 8, 3
#: It counts in full from this share of the template's strength on, so a blurred one will do.
_STRONG_ENOUGH = 0.5
#: An edge that is out of place leaves the level on it wrong. It counts in full up to the first of
#: these errors, in units of the contrast, and not at all from the second.
_IN_PLACE, _OUT_OF_PLACE = 0.2, 0.4
#: An image whose steepest edge, for its contrast, is less than this share of the template's is
#: compared with the template blurred by this many pixels.
_BLURRED, _BLUR = 0.93, 1.2
_DIRECTIONS = np.exp(2j * np.pi * np.arange(8) / 8).astype(np.complex64)
#: A direction is judged if it has this share of the outline. The end of a thin rod has.
_FEW_EDGES = 0.01
#: Edges that face the middle count in full if they are this share of it.
_SOME_EDGES = 0.2
#: The mean direction of an outline is 0 for a whole one, and 0.9 long for a straight edge.
_ONE_SIDED = 0.75


def outline_found(
    seen: np.ndarray, background: np.ndarray, ink: np.ndarray, inside: np.ndarray
) -> np.ndarray:
    """``(n, 3)``: the share found of each whole outline, of the direction that has least, and of
    the edges that face the middle (0 if there are none).

    A template that merely fits into something else loses all the edges that face some way, and one
    that fits into a solid blot loses those that face its own middle.

    Args:
        seen: ``(n, side, side)``, the residual in units of each object's contrast.
        background: Likewise. Edges that the retina made in taking it out are not the image's.
        ink: The templates, rendered likewise.
        inside: 1 for the pixels that lie within the image.
    """
    seen, background, ink, sharpness = _as_blurred(seen, background, ink)
    inside = inside[:, 2:, 2:] * inside[:, :-2, :-2]
    expected, found = _gradient(ink) * inside, _gradient(seen + background)
    strength, other = abs(expected) + 1e-9, abs(found) + 1e-9
    aligned = np.maximum((found * expected.conj()).real / (strength * other), 0) ** sharpness
    strong = np.minimum(other / (_STRONG_ENOUGH * strength), 1)
    error = abs(seen - ink)[:, 1:-1, 1:-1]
    placed = ((_OUT_OF_PLACE - error) / (_OUT_OF_PLACE - _IN_PLACE)).clip(0, 1)
    support = (aligned * strong * placed).reshape(len(ink), 1, -1)
    facing = np.maximum(((expected / strength)[..., None] * _DIRECTIONS).real, 0) ** _SHARPNESS
    weights = (facing * strength[..., None] ** 2).reshape(len(ink), -1, len(_DIRECTIONS))
    supported, total = (support @ weights)[:, 0], weights.sum(axis=1) + 1e-12
    judged = total > _FEW_EDGES * total.sum(axis=1, keepdims=True)
    weakest = np.where(judged, supported / total, 1).min(axis=1)
    # What the image's border has cut down to one straight edge could be anything.
    weakest *= abs(total @ _DIRECTIONS) < _ONE_SIDED * total.sum(axis=1)
    down, right = np.indices(strength.shape[1:]) - strength.shape[1] // 2
    inward = (strength**2 * ((expected * (right - 1j * down)).real > 0)).reshape(len(ink), -1)
    inner = (support[:, 0] * inward).sum(axis=1) / np.maximum(
        inward.sum(axis=1), _SOME_EDGES * total.sum(axis=1)
    )
    return np.stack([supported.sum(axis=1) / total.sum(axis=1), weakest, inner], axis=1)


def _as_blurred(
    seen: np.ndarray, background: np.ndarray, ink: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Blur each template whose image has no sharp edge, as after motion or in a JPEG's colours.

    The last result is the power by which the directions of its edges are judged.
    """
    under = ink[:, 1:-1, 1:-1] > 0
    seen_steepness, own_steepness = (
        (abs(_gradient(each)) * under).max(axis=(1, 2))
        / ((each * (ink > 0)).max(axis=(1, 2)) + 1e-9)
        for each in (seen, ink)
    )
    blurred = (seen_steepness < _BLURRED * own_steepness)[:, None, None]
    soft = ndimage.gaussian_filter(ink, (0, _BLUR, _BLUR))
    gain = (seen * soft).sum(axis=(1, 2)) / ((soft**2).sum(axis=(1, 2)) + 1e-12)
    gain = np.where(blurred, np.maximum(gain, 0.1)[:, None, None], 1)
    return (
        seen / gain,
        background / gain,
        np.where(blurred, soft, ink),
        np.where(blurred, _BLURRED_SHARPNESS, _SHARPNESS),
    )


def _gradient(images: np.ndarray) -> np.ndarray:
    right, down = (
        images[:, 1:-1, 2:] - images[:, 1:-1, :-2],
        images[:, 2:, 1:-1] - images[:, :-2, 1:-1],
    )
    return right + np.complex64(1j) * down
