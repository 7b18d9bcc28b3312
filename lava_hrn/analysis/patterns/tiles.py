"""Covering an image with overlapping tiles, and telling the network where in each to look."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from lava_hrn.analysis.poses import ANGLE, SCALE, SHAPE, X, Y
from lava_hrn.resonator.network import Factor, Network

#: A tile is blank if the power of its detail is below this. Most places in a photograph have 0.5.
_BLANK = 0.02
#: The widest sector of angles, in degrees, and the largest group in whose sum a pattern shows.
_SECTOR, _GROUP = 90, 3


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
    views = sliding_window_view(part, (len(part), window, window))
    return views[0][tuple((origins - low).T)]


def run_priors(
    network: Network, stride: int, most_runs: int, radii: np.ndarray, inverted: np.ndarray
) -> list[dict[str, np.ndarray]]:
    """For each run on a tile, ``(K,)`` priors by factor.

    Positions are confined to the tile's middle; the rest of it is its neighbours' to search. A run
    begins with the sum of the codewords that it may answer with, and a pattern must still show in
    that sum. So each run has its own sector of the angles, and its own group of the codewords.

    Args:
        network, stride: As the tiles were cut for.
        most_runs: No more are made, however many patterns and angles there are.
        radii: Of each codeword. Those of like size are grouped.
        inverted: Which codewords are negatives of others, and would cancel them in a sum.
    """
    factors, window = network.factors, network.image_space.image_size[0]
    middle = abs(np.arange(window) - window // 2) <= stride // 2 + 1
    runs = [dict.fromkeys("xy", middle.astype(np.float32))]
    kinds = [np.flatnonzero(kind) for kind in (~inverted, inverted) if kind.any()]
    kinds = kinds if len(kinds) <= most_runs else [np.arange(len(radii))]
    if "angle" in factors:
        sectors = _sectors(factors["angle"], most_runs // len(kinds))
        runs = [{**runs[0], "angle": sector} for sector in sectors]
    # The negatives are seldom wanted, and share one run.
    first, *others = kinds
    count = min(math.ceil(len(first) / _GROUP), most_runs // len(runs) - len(others))
    groups = [*np.array_split(first[np.argsort(radii[first], kind="stable")], count), *others]
    return [
        {**run, "shape": 1.0 * np.isin(range(len(radii)), group)}
        for group in groups
        for run in runs
    ]


def _sectors(factor: Factor, most: int) -> np.ndarray:
    """``(sectors, K)`` priors. On the full circle, upright is in the middle of one."""
    angles = np.asarray(factor.values)
    span = 360 if factor.periodic else float(np.ptp(angles))
    count = min(max(math.ceil(span / _SECTOR), 1), most)
    middles = (np.arange(count) - (0 if factor.periodic else (count - 1) / 2)) * span / count
    return 1.0 * (abs((angles - middles[:, None] + 180) % 360 - 180) <= span / count / 2 + 1e-6)


def outlined(
    tiles: np.ndarray, masks: Sequence[np.ndarray] | np.ndarray, poses: np.ndarray
) -> np.ndarray:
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
    rows, columns = (
        np.rint(p + window // 2 + 1).clip(0, window + 1).astype(int)
        for p in (places.imag, places.real)
    )
    padded = np.pad(masks, [(0, 0), (1, 1), (1, 1)])
    return tiles * padded[poses[:, SHAPE, None, None].astype(int), rows, columns][:, None]
