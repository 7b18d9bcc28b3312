"""Cutting a template's ink out of a picture of it."""

import os

import numpy as np
from scipy import ndimage

from lava_hrn.errors import ReadError
from lava_hrn.limits import MAX_TEMPLATE_SIDE
from lava_hrn.scenes.ink import separate_ink
from lava_hrn.scenes.reading import ImageSource, describe, read_within


def cut_out(name: str, source: ImageSource) -> np.ndarray:
    """How far each pixel is from the colour of the border, from 0 to 1."""
    where = f"the template {name!r}"
    if isinstance(source, str | os.PathLike):
        where += f" ({describe(source)})"
    image = read_within(source, where, MAX_TEMPLATE_SIDE)
    rim = separate_ink(_ground_pixels(image)[None])
    contrast = np.linalg.norm(image - rim.ground, axis=2)
    peak = contrast.max()
    if peak < max(1e-3, 7 * rim.noise):
        raise ReadError(f"{where} is blank: nothing stands out from its border")
    # Noise and compression ripples would move the centroid, so keep only what is near real ink.
    near_ink = ndimage.binary_dilation(contrast > max(0.2 * peak, 6 * rim.noise), np.ones((3, 3)))
    return contrast * near_ink / peak


def _ground_pixels(image: np.ndarray) -> np.ndarray:
    """The pixels of the border that show the ground. A tightly cropped shape has ink there too."""
    border = np.concatenate([image[0], image[-1], image[:, 0], image[:, -1]])
    corners = image[[0, 0, -1, -1], [0, -1, 0, -1]]
    alike = np.abs(border - corners[:, None]).max(axis=2) < 1e-3
    if alike.mean(axis=1).max() > 0.2:  # a ground without noise, seen in at least one corner
        agreeing = np.abs(corners - corners[:, None]).max(axis=2) < 0.1
        return border[alike[(agreeing.sum(axis=1) + alike.mean(axis=1)).argmax()]]
    return border
