"""The network for the edge field, which serves any template on any background.

Its input is a tile of several planes, one below the other, as one grey image. The first two are the
`edge_field`. Turning an object by φ turns that field's values by 2φ as well as its pixels, so the
bridge expresses them relative to the direction from the centre. That is a fixed phase for each
column of the log-polar image, and the bridge stays linear.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from lava_hrn.resonator.models import polar_factors, space_for
from lava_hrn.resonator.network import Bridge, Factor, Network
from lava_hrn.resonator.settings import Settings
from lava_hrn.resonator.shapes import unit
from lava_hrn.vsa.codebooks import Codebook
from lava_hrn.vsa.logpolar import LogPolarGrid, resample

#: What the network sees of a turned object, in its own pixels.
POLAR_GRID = LogPolarGrid(10, 40, 3.2, 16)
#: Degrees between codewords. The rim of an object moves by less than three pixels.
_ANGLE_STEP = 10.0
#: The field is as often negative as positive, so a wrong answer has a small cosine already.
_STRICTNESS = 2


def make_edge_network(
    fields: np.ndarray,
    shift: int,
    settings: Settings,
    *,
    max_angle: float = 0,
    max_scale: float = 1,
    seed: int = 0,
    names: Sequence[str] | None = None,
) -> Network:
    """A translation network or, if the settings have a rule for the angle, a rigid one.

    An object in clutter has no centroid to look for first. So the bridge begins: it takes the
    object to lie in the middle of the tile, and x and y then correct that.

    Args:
        fields: ``(K, planes, window, window)``, each template about pixel ``window // 2``.
        shift: An object may lie this many pixels from the middle.
        settings, max_angle, max_scale, seed: As for `make_network`.
        names: Of the templates.
    """
    count, planes, window, _ = fields.shape
    size, middle, rules = (planes * window, window), window // 2, settings.rules
    space = space_for(size, 1, None, settings, seed)
    words = space.encode(np.roll(fields.reshape(count, *size), -middle, axis=(1, 2)))
    places = middle + np.arange(-shift, shift + 1.0)
    position = [
        Factor(name, shifts(places), rules[name], values=places, unit="pixels")
        for name, shifts in (("x", space.horizontal), ("y", space.vertical))
    ]
    if "angle" not in rules:
        shape = Factor("shape", Codebook(unit(words)), rules["shape"], labels=names)
        return Network(space, [*position, shape], _STRICTNESS)
    up, polar_size = _to_polar(size), (planes * POLAR_GRID.rings, POLAR_GRID.angles)
    inner = space_for(polar_size, 1, None, settings.replace(band=0.8), seed)
    words = inner.encode(resample(up, space.decode(words), polar_size))  # the way of an input
    factors = [
        *polar_factors(inner, POLAR_GRID, settings, max_angle, max_scale, _ANGLE_STEP),
        Factor("shape", Codebook(unit(words)), rules["shape"], labels=names),
    ]
    bridge = Bridge("polar", Network(inner, factors), up, up.T.tocsr())
    return Network(space, [bridge, *position], _STRICTNESS)


def _to_polar(size: tuple[int, int]) -> sparse.csr_matrix:
    """The log-polar map of each plane, with the first two turned back by twice the angle."""
    first, pixels = POLAR_GRID.from_cartesian(size), np.arange(size[0] * size[1])
    maps = [first[:, np.roll(pixels, start)] for start in pixels[:: size[1] ** 2]]
    turns = 4 * np.pi * np.arange(first.shape[0]) / POLAR_GRID.angles
    cos, sin = sparse.diags(np.cos(turns)), sparse.diags(np.sin(turns))
    maps[:2] = cos @ maps[0] - sin @ maps[1], sin @ maps[0] + cos @ maps[1]
    return sparse.vstack(maps, format="csr", dtype=np.float32)
