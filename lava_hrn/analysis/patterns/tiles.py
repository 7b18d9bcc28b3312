"""Covering an image with overlapping tiles, and telling the network where in each to look."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from lava_hrn.analysis.poses import ANGLE, SCALE, SHAPE, X, Y
from lava_hrn.resonator.network import Network

#: A tile is blank if the power of its detail is below this. Most places in a photograph have 0.5.
_BLANK = 0.02
#: The widest sector of angles, in degrees, in whose mean a pattern still shows; and the narrower one
#: that it takes to show in the sum of more than `_FEW` patterns.
_SECTOR, _NARROW_SECTOR, _FEW = 90, 45, 8


def tile_origins(detail: np.ndarray, window: int, stride: int) -> np.ndarray:
    """``(tiles, 2)``: the (top, left) of each tile of the grid that is not blank."""
    power = ndimage.uniform_filter((detail**2).mean(axis=0), window, mode="constant")
    middles = np.argwhere(power[stride // 2 :: stride, stride // 2 :: stride] > _BLANK)
    return middles * stride + stride // 2 - window // 2


def cut_tiles(detail: np.ndarray, origins: np.ndarray, window: int) -> np.ndarray:
    """``(tiles, channels, window, window)``, with zeros beyond the image."""
    low, high = origins.min(axis=0), origins.max(axis=0) + window
    part = detail[:, max(low[0], 0) : high[0], max(low[1], 0) : high[1]]
    before = np.maximum(-low, 0)
    part = np.pad(part, [(0, 0), *zip(before, high - low - before - part.shape[1:], strict=True)])
    views = sliding_window_view(part, (window, window), axis=(1, 2))
    return np.moveaxis(views, 0, 2)[tuple((origins - low).T)]


def run_priors(network: Network, stride: int, most_runs: int) -> list[dict[str, np.ndarray]]:
    """For each run on a tile, ``(K,)`` priors by factor.

    Positions are confined to the tile's middle; the rest of it is its neighbours' to search. If
    patterns turn, each run has its own sector of the angles.
    """
    factors, window = network.factors, network.image_space.image_size[0]
    middle = abs(np.arange(window) - window // 2) <= stride // 2 + 1
    position = dict.fromkeys("xy", middle.astype(np.float32))
    if "angle" not in factors:
        return [position]
    angles = np.asarray(factors["angle"].values)
    span = 360 if factors["angle"].periodic else float(np.ptp(angles))
    widest = _SECTOR if len(factors["shape"].codebook) <= _FEW else _NARROW_SECTOR
    count = min(max(math.ceil(span / widest), 1), most_runs)
    # On the full circle one sector has upright in its middle, which is the commonest case.
    middles = (np.arange(count) - (count - 1) / 2 * (span < 360)) * span / count
    distances = abs((angles - middles[:, None] + 180) % 360 - 180)
    return [{**position, "angle": 1.0 * row} for row in distances <= span / count / 2 + 1e-6]


def outlined(tiles: np.ndarray, masks: Sequence[np.ndarray] | np.ndarray, poses: np.ndarray) -> np.ndarray:
    """Tiles with everything faded out that lies beyond the outline of an answer.

    Args:
        tiles: From `cut_tiles`.
        masks: ``(K, window, window)``, each codeword's, about ``window // 2``.
        poses: One for each tile, in its own coordinates.
    """
    window = tiles.shape[-1]
    down, right = np.indices((window, window))
    places = (right - poses[:, X, None, None]) + 1j * (down - poses[:, Y, None, None])
    places *= (np.exp(1j * poses[:, ANGLE]) / poses[:, SCALE])[:, None, None]
    rows, columns = (np.rint(p + window // 2 + 1).clip(0, window + 1).astype(int) for p in (places.imag, places.real))
    padded = np.pad(masks, [(0, 0), (1, 1), (1, 1)])
    return tiles * padded[poses[:, SHAPE, None, None].astype(int), rows, columns][:, None]
