"""The turns and reflections that leave a template as it is."""

import math

import numpy as np
from scipy import ndimage

from lava_hrn.scenes.retina import to_planes
from lava_hrn.scenes.templates import Templates

#: Templates are compared at this radius at most, in pixels.
_RADIUS = 24
#: A turn is a symmetry if it moves edges by less than this many pixels, in the root mean square.
#: Drawing a regular figure on a grid moves them nearly as far.
_SHIFT = 0.22
_HIGHEST_ORDER, _SAMPLES = 24, 240
#: No regular figure is left alone by all of these, in radians.
_ODD_TURNS = (0.13, 0.45, 1.0, 2.2)


def period(templates: Templates, shape: int) -> float:
    """The smallest turn, in radians, after which a template looks the same; 0 for any turn."""
    spectra, allowed = _around_rings(templates, shape)
    power = (abs(spectra) ** 2).sum(axis=0)

    def is_symmetry(turn: float) -> bool:
        change = power @ (2 - 2 * np.cos(np.fft.fftfreq(_SAMPLES, 1 / _SAMPLES) * turn))
        return bool(change < allowed)

    if all(map(is_symmetry, _ODD_TURNS)):
        return 0.0
    for order in range(_HIGHEST_ORDER, 1, -1):
        if all(is_symmetry(2 * math.pi * k / order) for k in range(1, order // 2 + 1)):
            return 2 * math.pi / order
    return 2 * math.pi


def reflection(templates: Templates, shape: int) -> float | None:
    """The turn, in radians, after which a template looks like its mirror image, if there is one."""
    spectra, allowed = _around_rings(templates, shape)
    products = (spectra**2).sum(axis=0)[: _SAMPLES // 2] * (-1) ** np.arange(_SAMPLES // 2)
    overlaps = np.fft.irfft(products, 6 * _SAMPLES, norm="forward")
    if 2 * ((abs(spectra) ** 2).sum() - overlaps.max()) >= allowed:
        return None
    return math.tau * int(overlaps.argmax()) / len(overlaps)


def nearest_zero(angle: float, period: float) -> float:
    """Of the angles that are equivalent under a `period`, the one nearest 0."""
    return math.remainder(angle, period) if period else 0.0


def _around_rings(templates: Templates, shape: int) -> tuple[np.ndarray, float]:
    """A template's spectrum around each ring, and the squared change that counts as none."""
    name, radius = templates.names[shape], float(templates.radii[shape])
    cutout, zoom = templates.cutouts[name], max(radius / _RADIUS, 1)
    layers = cutout.ink[..., None]
    if cutout.pixels is not None:
        spread = cutout.pixels - np.average(cutout.pixels.reshape(-1, 3), 0, cutout.ink.ravel())
        layers = layers * (spread if cutout.kind == "crop" else np.dstack([spread, layers]))
    margin = math.ceil(4 * zoom)
    planes = to_planes(np.pad(layers, [(margin, margin)] * 2 + [(0, 0)]), zoom)
    planes = ndimage.gaussian_filter(planes, (0, 1, 1))
    y, x = (templates.centroids[name] + margin + 0.5) / zoom - 0.5
    rings = np.arange(0.5, radius / zoom + 3)[:, None]
    circle = rings * np.exp(2j * np.pi * np.arange(_SAMPLES) / _SAMPLES)
    places = [y + circle.imag, x + circle.real]
    polar = np.array([ndimage.map_coordinates(plane, places) for plane in planes])
    spectra = np.fft.fft(polar) * np.sqrt(rings * 2 * np.pi) / _SAMPLES
    edges = sum((gradient**2).sum() for gradient in np.gradient(planes, axis=(1, 2)))
    return spectra.reshape(-1, _SAMPLES), _SHIFT**2 * edges
