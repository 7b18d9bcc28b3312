"""Cutting the tiles that the network sees: the magnitude of the ink around a site."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.answers import Answer
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.poses import X, Y
from lava_hrn.analysis.shapes.sites import Site
from lava_hrn.resonator.network import Network
from lava_hrn.scenes.retina import Contrast

#: Ink is faded out beyond this many radii of the largest object.
ATTENTION = 1.6


class View(NamedTuple):
    """The ink that is still to be explained, and what the retina first made of the image."""

    residual: Patch
    contrast: Contrast


def tiles_at(
    network: Network, reach: float, views: Sequence[View], sites: Sequence[Site], whole: bool
) -> tuple[np.ndarray, np.ndarray]:
    """``(sites, 3, window, window)`` tiles, and their ``(sites, 2)`` (top, left) corners.

    Args:
        network: Gives the window. Without a position factor it gets each object centred.
        reach: The radius of the largest object.
        views, sites: Where to cut each tile.
        whole: Show an image that fits the window just as it is.
    """
    window, finds_position = network.image_space.image_size[0], "x" in network.factors
    middle = np.full((1, 2), window // 2)
    small = np.array([[max(view.residual.values.shape[1:]) <= window] for view in views])
    movable = ~(small & finds_position & whole)
    origins = (np.array(sites) - middle) * movable
    # With no position factor, or little room, the tile must sit right on the object.
    radius = min(window / 2, 1.5 * reach)
    for _ in range(3 if not finds_position or radius < 1.4 * reach else 0):
        origins += np.rint(_centroids(_cut(views, origins, window), radius)).astype(int) * movable
    tiles = _cut(views, origins, window)
    if movable.any():
        fade = _fade(middle, ATTENTION * reach, window)
        tiles *= fade if movable.all() else np.where(movable[..., None, None], fade, 1)
    if finds_position:
        return tiles, origins
    offsets = _centroids(tiles, radius)
    return _shifted(tiles, offsets), origins + offsets


def tiles_again(
    network: Network, reach: float, views: Sequence[View], answers: Sequence[Answer]
) -> np.ndarray:
    """The tiles of earlier answers, cut from new views and faded out around each answer."""
    window = network.image_space.image_size[0]
    origins = np.array([answer.origin for answer in answers])
    places = np.array([answer.pose[[Y, X]] for answer in answers]) - origins
    tiles = _cut(views, np.rint(origins).astype(int), window)
    if "x" not in network.factors:
        tiles = _shifted(tiles, origins - np.rint(origins))
    return tiles * _fade(places, ATTENTION * reach, window)[:, None]


def position_priors(network: Network, places: np.ndarray) -> dict[str, np.ndarray]:
    """Priors that confine each tile's answer to within two pixels of its (y, x) place."""
    pixels = np.arange(network.image_space.image_size[0])
    near = 1.0 * (abs(pixels - places.T[..., None]) <= 2)
    return {name: prior for name, prior in zip("yx", near, strict=True) if name in network.factors}


def _cut(views: Sequence[View], origins: np.ndarray, window: int) -> np.ndarray:
    tiles = np.zeros((len(views), 3, window, window), np.float32)
    for tile, (residual, contrast), (top, left) in zip(tiles, views, origins.tolist(), strict=True):
        residual.copy_into(tile, top, left)
        np.abs(tile, out=tile)
        if contrast.noise:
            np.maximum(tile - np.float32(contrast.noise), 0, out=tile)
    return tiles


def _centroids(tiles: np.ndarray, radius: float) -> np.ndarray:
    """``(tiles, 2)``: the centre of the ink within `radius`, from the middle of each."""
    window = tiles.shape[-1]
    ink = tiles.max(axis=1) * _fade(np.full((1, 2), window // 2), radius, window)
    offsets = np.arange(window) - window // 2
    moments = np.stack([ink.sum(axis=2) @ offsets, ink.sum(axis=1) @ offsets], axis=1)
    return moments / (ink.sum(axis=(1, 2))[:, None] + 1e-20)


def _fade(centres: np.ndarray, radius: float, window: int) -> np.ndarray:
    """``(centres, window, window)``: 1 within `radius` of each (y, x), and soon after it 0."""
    down, right = (
        np.arange(window, dtype=np.float32) - centres.T.astype(np.float32)[..., None]
    ) ** 2
    return ((radius - np.sqrt(down[:, :, None] + right[:, None, :])) / 3 + 1).clip(0, 1)


def _shifted(tiles: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Each tile with its frame moved by a (down, right) fraction of a pixel."""
    moves = zip(tiles, offsets, strict=True)
    return np.array([ndimage.shift(tile, (0, *-offset), order=1) for tile, offset in moves])
