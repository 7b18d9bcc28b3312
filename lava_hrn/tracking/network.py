"""The resonator that tracks: view = angle ⊙ scale ⊙ Λ(x ⊙ y ⊙ map)."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from lava_hrn.resonator.memory import Memory
from lava_hrn.resonator.network import Bridge, Factor, Network
from lava_hrn.resonator.readout import read_values
from lava_hrn.resonator.rules import Rule
from lava_hrn.resonator.solution import Solution
from lava_hrn.tracking.camera import VIEW_RADIUS, VIEW_SIDE
from lava_hrn.tracking.poses import Offset
from lava_hrn.vsa.codebooks import Codebook
from lava_hrn.vsa.logpolar import LogPolarGrid, resample
from lava_hrn.vsa.spaces import GridSpace

#: The side, in cells, of the page of the map that the network holds.
PAGE_SIDE = 88
#: The codewords: half a cell apart, 1.5° apart and 1.5% apart. Coarser ones pull an estimate to
#: the nearest of them, and the other factors aside with it.
_PLACES = np.arange(-30, 30.5, 0.5)
_ANGLES = np.radians(np.arange(-178.5, 181, 1.5))
_SCALES = np.linspace(-0.3, 0.3, 41)
#: At the rim of a view the log-polar samples are under two cells apart.
_GRID = LogPolarGrid(rings=40, angles=120, inner_radius=5, outer_radius=VIEW_RADIUS)
_PAGE_BAND, _POLAR_BAND = 0.5, 0.6
#: High enough for an exact pose, and low enough to keep the winner's neighbours, which place it
#: between two codewords. It need not rise, since the drift widens the first estimates.
_RULE = Rule(16)


class TrackingNetwork:
    """A `Network` that finds how a view lies on a page of the map, and the ways in and out of it.

    The input is the view in log-polar coordinates, where a turn and a zoom are shifts. Behind a
    bridge, x and y shift the page, which is a memory. The bridge brings back only the disc that
    the camera would see, and the confidence is its cosine with the view.

    Attributes:
        network: Its factors are in the order of `Offset`.
    """

    def __init__(self) -> None:
        self._flat = flat = GridSpace((PAGE_SIDE, PAGE_SIDE), band=_PAGE_BAND)
        self._polar = polar = GridSpace(_GRID.size, band=_POLAR_BAND)
        self._rates: list[np.ndarray] = []
        # A position shifts the page so that the camera's place on it comes to pixel (0, 0).
        x = self._factor("x", flat.horizontal, _PLACES, -1, PAGE_SIDE // 2)
        y = self._factor("y", flat.vertical, _PLACES, -1, PAGE_SIDE // 2)
        angle = self._factor("angle", polar.horizontal, _ANGLES, _GRID.angles / math.tau)
        scale = self._factor("scale", polar.vertical, _SCALES, 1 / math.log(_GRID.ring_ratio))
        self._page = Memory("map", np.zeros(flat.shape))
        plane = Network(flat, [x, y], memories=[self._page])
        up, down = _GRID.to_cartesian(flat.image_size), _GRID.from_cartesian(flat.image_size)
        bridge = Bridge("plane", plane, up, down, judged=False)
        self.network = Network(polar, [bridge, angle, scale])
        self._factors = list(self.network.factors.values())
        self._drifts = [factor.drift for factor in self._factors if factor.drift]
        centred = np.fft.fftshift(np.arange(VIEW_SIDE**2).reshape(VIEW_SIDE, VIEW_SIDE))
        self._to_polar = _GRID.from_cartesian((VIEW_SIDE, VIEW_SIDE))[:, centred.ravel()]

    def encode(self, view: np.ndarray) -> np.ndarray:
        """A view as a batch of one input."""
        return self._polar.encode(resample(self._to_polar, view[None], _GRID.size))

    def remember(self, page: np.ndarray) -> None:
        """Hold this ``(PAGE_SIDE, PAGE_SIDE)`` picture as the map."""
        self._page.write(self._flat.encode(page[None])[0])

    def expect(self, step: Sequence[float], spread: Offset) -> None:
        """Have the next warm start move each estimate by `step`, and widen it by `spread`.

        A drift is the superposition of normally distributed steps, which has a closed form.
        """
        for drift, rate, mean, sigma in zip(self._drifts, self._rates, step, spread, strict=True):
            # Without a bound, the highest frequencies would be slow subnormal numbers.
            drift.write(np.exp(1j * mean * rate - np.minimum((sigma * rate) ** 2 / 2, 16)))

    def priors(
        self, centres: Sequence[Offset], reach: Offset, factors: int = 4
    ) -> dict[str, np.ndarray]:
        """For one run at each of `centres`, priors that allow what is within `reach` of it, in so
        many of the `factors`.
        """
        priors, confined = {}, self._factors[:factors]
        for factor, middles, most in zip(confined, np.transpose(centres), reach, strict=False):
            values = np.asarray(factor.values)
            if factor.periodic:
                distances = (values - middles[:, None] + math.pi) % math.tau - math.pi
            else:
                distances = values - middles.clip(values[0], values[-1])[:, None]
            priors[factor.name] = abs(distances) <= most
        return priors

    def read(self, solution: Solution, row: int = 0) -> Offset:
        """One answer, read between the codewords."""
        rows = (solution.similarities[factor.name][row : row + 1] for factor in self._factors)
        return Offset(*(value.item() for value in map(read_values, self._factors, rows)))

    def _factor(
        self,
        name: str,
        shifts: Callable[[np.ndarray], Codebook],
        values: np.ndarray,
        pixels: float,
        zero: float = 0,
    ) -> Factor:
        """A factor whose value v shifts its partition's image by ``pixels * (v + zero)``."""
        codebook = shifts(pixels * (values + zero))
        half_pixel = np.angle(shifts(np.array([0.5])).table).reshape(codebook.shape)
        self._rates.append(2 * pixels * half_pixel)  # the radians by which a unit turns each phase
        drift = Memory(f"{name} drift", np.ones(codebook.shape))
        return Factor(name, codebook, _RULE, values=values, periodic=name == "angle", drift=drift)
