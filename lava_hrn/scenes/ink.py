"""Telling ink from ground, and naming its colour."""

from dataclasses import dataclass

import numpy as np

#: The paper's seven colours, as RGB.
COLORS = {
    "red": (1, 0, 0),
    "green": (0, 1, 0),
    "blue": (0, 0, 1),
    "cyan": (0, 1, 1),
    "magenta": (1, 0, 1),
    "yellow": (1, 1, 0),
    "white": (1, 1, 1),
}
INKS = {**COLORS, "black": (0, 0, 0)}

_HUES = np.array(list(COLORS.values())[:-1], float)
_HUES -= _HUES.mean(axis=1, keepdims=True)
_INKS = np.array(list(INKS.values()), float)
_SAMPLES = 1024


@dataclass(frozen=True, eq=False)
class Ink:
    """An image as its difference from a uniform ground.

    Attributes:
        contrast: ``(3, height, width)``, signed.
        ground: ``(3,)`` RGB.
        noise: The estimated standard deviation of the ground.
    """

    contrast: np.ndarray
    ground: np.ndarray
    noise: float


def separate_ink(image: np.ndarray) -> Ink:
    """Take the ground of an RGB image to be its median colour."""
    pixels = image.reshape(-1, 3)
    stride = len(pixels) // _SAMPLES
    while stride > 1 and np.gcd(stride, image.shape[1]) > 1:
        stride += 1  # so that the samples do not fall in a few columns
    samples = np.sort(pixels[:: max(stride, 1)].T)
    count = samples.shape[1]
    ground = samples[:, count // 2]
    # Clipping flattens one side of the noise on black and white, so take the wider side.
    spread = np.maximum(samples[:, count * 7 // 10] - ground, ground - samples[:, count * 3 // 10])
    contrast = np.subtract(image.transpose(2, 0, 1), ground[:, None, None], order="C")
    return Ink(contrast, ground, float(spread.min()) / 0.524)


def name_color(ground: np.ndarray, contrast: np.ndarray) -> str:
    """The name of the ink that differs from `ground` by `contrast`, both RGB.

    Faint ink is named by the direction in which it leaves the ground.
    """
    ink = ground + contrast
    if np.ptp(ink) < 0.25 * np.abs(contrast).max():
        return "white" if contrast.sum() > 0 else "black"
    directions = _INKS - ground
    lengths = np.linalg.norm(directions, axis=1)
    alignment = directions @ contrast / np.maximum(lengths, 0.2)
    if alignment.max() > 0.98 * np.linalg.norm(contrast):
        return list(INKS)[alignment.argmax()]
    if np.ptp(contrast) < 0.25 * np.abs(contrast).max():
        return "white" if contrast.sum() > 0 else "black"
    return list(COLORS)[(_HUES @ ink).argmax()]
