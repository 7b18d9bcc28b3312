"""A user's own `Factor` in the network for ink.

Binding two images convolves them. So each of the factor's codewords is a picture, its *kernel*, and
an object is a template convolved with one. The network's codebooks grow only by the sum.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import fft

from lava_hrn.errors import ValidationError
from lava_hrn.resonator.network import Factor, Network
from lava_hrn.resonator.shapes import unit
from lava_hrn.scenes.cutout import Cutout
from lava_hrn.scenes.templates import Templates
from lava_hrn.scenes.variations import Variation
from lava_hrn.vsa.codebooks import Codebook
from lava_hrn.vsa.spaces import GridSpace


def as_variation(factor: Factor) -> Variation:
    """What a factor does to a template, for drawing it and for measuring it on the pixels."""
    kernels = _kernels(factor)
    values = factor.labels if factor.values is None else factor.values.tolist()
    names = list(range(len(kernels)) if values is None else values)
    return Variation(factor.name, names, partial(_convolved, names, kernels))


def with_factors(network: Network, factors: Sequence[Factor], zoom: int) -> Network:
    """A network, and after its own factors those whose kernels it sees shrunk by `zoom`."""
    space, encoded = network.image_space, []
    for factor in factors:
        pictures = [_centred(kernel, zoom, space.image_size[0]) for kernel in _kernels(factor)]
        words = space.encode(np.array(pictures))
        if isinstance(space, GridSpace):  # the shapes have its gains for blur already
            dot = np.zeros((1, *space.image_size))
            dot[0, 0, 0] = 1
            words /= abs(space.encode(dot))
        encoded.append(replace(factor, codebook=Codebook(unit(words))))
    return replace(network, modules=[*network.modules, *encoded])


def _convolved(
    names: list[object], kernels: np.ndarray, ink: np.ndarray, name: object
) -> np.ndarray:
    size = np.add(ink.shape, kernels.shape[1:]) - 1
    result = fft.irfft2(fft.rfft2(ink, size) * fft.rfft2(kernels[names.index(name)], size), size)
    return result / result.max()


def _centred(kernel: np.ndarray, zoom: int, window: int) -> np.ndarray:
    """With its centroid at pixel (0, 0), so that an object's position stays its centroid."""
    alone = Templates.from_cutouts({"kernel": Cutout(kernel)})
    return fft.ifftshift(alone.shrunk(zoom).centered(window)[0])


def _kernels(factor: Factor) -> np.ndarray:
    if not isinstance(factor, Factor):
        raise ValidationError("factors", f"must each be a Factor, not {factor!r}")
    book = factor.codebook
    words = book.combine(np.eye(len(book)))
    peaks = words.real.max(axis=tuple(range(1, words.ndim)), keepdims=True)
    if words.ndim != 3 or words.imag.any() or words.real.min() < 0 or not peaks.all():
        raise ValidationError(
            "the codebook",
            f"of {factor.name!r} must hold (K, height, width) pictures, neither blank nor "
            "negative; the analyzer encodes them itself",
        )
    return words.real / peaks
