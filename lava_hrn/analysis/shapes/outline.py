"""How much of a template's outline is there in the image.

Correlation cannot tell a disc from a square, since most of their pixels agree. Their edges do not.
"""

import numpy as np

#: An edge counts by its cosine with the template's to this power: half at 23° off.
_SHARPNESS = 8
#: It counts in full from this share of the template's strength on, so a blurred one will do.
_STRONG_ENOUGH = 0.5
_DIRECTIONS = np.exp(2j * np.pi * np.arange(8) / 8).astype(np.complex64)
#: A direction is judged if it has this share of the outline. The end of a thin rod has.
_FEW_EDGES = 0.01


def outline_found(seen: np.ndarray, ink: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """``(n, 2)``: the share of each outline that is found, and the least for any one direction.

    An object that another one partly hides keeps some edges in every direction. A template that
    merely fits into something else loses all that face some way.

    Args:
        seen: ``(n, side, side)``, the image in units of each object's contrast.
        ink: The templates, rendered likewise.
        inside: 1 for the pixels that lie within the image.
    """
    inside = inside[:, 2:, 2:] * inside[:, :-2, :-2]
    expected, found = _gradient(ink) * inside, _gradient(seen)
    strength, other = abs(expected) + 1e-9, abs(found) + 1e-9
    aligned = np.maximum((found * expected.conj()).real / (strength * other), 0) ** _SHARPNESS
    support = (aligned * np.minimum(other / (_STRONG_ENOUGH * strength), 1)).reshape(len(ink), 1, -1)
    facing = np.maximum(((expected / strength)[..., None] * _DIRECTIONS).real, 0) ** _SHARPNESS
    weights = (facing * strength[..., None] ** 2).reshape(len(ink), -1, len(_DIRECTIONS))
    supported, total = (support @ weights)[:, 0], weights.sum(axis=1) + 1e-12
    judged = total > _FEW_EDGES * total.sum(axis=1, keepdims=True)
    weakest = np.where(judged, supported / total, 1).min(axis=1)
    return np.stack([supported.sum(axis=1) / total.sum(axis=1), weakest], axis=1)


def _gradient(images: np.ndarray) -> np.ndarray:
    right, down = images[:, 1:-1, 2:] - images[:, 1:-1, :-2], images[:, 2:, 1:-1] - images[:, :-2, 1:-1]
    return right + np.complex64(1j) * down
