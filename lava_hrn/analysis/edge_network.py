"""The network on the edge field: the size at which it sees each template, and what it sees."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from lava_hrn.analysis.appearance import OPPONENTS, Appearances, pixel_grid
from lava_hrn.analysis.candidates import Candidate, Codewords
from lava_hrn.analysis.poses import invert
from lava_hrn.limits import check_memory
from lava_hrn.resonator.edges import POLAR_GRID, make_edge_network
from lava_hrn.resonator.presets import edge_preset
from lava_hrn.resonator.settings import Settings
from lava_hrn.scenes.retina import edge_field, in_strips, to_planes

#: The radius to which a template is shrunk, and the pixels between tiles. The key says whether
#: objects may turn or change size.
_RADIUS, _STRIDE = {False: 20, True: 15}, {False: 14, True: 6}
#: A crop counts as this share of its radius. Its corners may lie beyond the network's view.
_CORNERS = 0.85
#: Confidences are raised to these powers, so that one threshold suits all templates. Chance matches
#: are higher with more poses, for a crop with few edges, and above all for drawn figures.
_CROP_POWER, _PLAIN_POWER, _FIGURE_POWER = {False: 1.0, True: 1.2}, 1 / 3, 2.0
#: The network tells scales apart within this factor, either way. For each further such factor, a
#: pyramid gets two more levels.
_SPAN = 1.42
#: Edges below this share of a picture's range are mostly noise, and are not amplified further.
_FAINTEST = 0.007
#: The field's mean over this many pixels is taken off, or any long line would match any other.
_SURROUND = 4
#: From RGB about mid-grey to the planes of colour, which weigh about as much as an object's edges.
_COLOR = np.array([[0.5, -0.5, 0], [0.3, 0.3, -0.6], [0.1, 0.1, 0.1]], np.float32)


class EdgeNetwork:
    """The network for all templates, of any kind and size.

    Each template is shrunk by a zoom of its own, and looked for in the image shrunk alike.
    The `given` settings are for ink. Only `verify` and the rules' own activations are taken over.

    Attributes:
        zooms: For each template.
        powers: For each template, what its confidences are raised to.
        levels: The scales about which the pyramid's levels lie.
        strides: For each template, the pixels between tiles.
        energies: For each template, the sum of squares of its edges.
        settings, network, codewords: What the solver must run, how, and what its shapes stand for.
    """

    def __init__(self, appearances: Appearances, backend: str, given: Settings, seed: int) -> None:
        self.appearances, limits, templates = appearances, appearances.limits, appearances.templates
        self.verify = given.verify
        turned = not limits.upright
        radii = templates.radii * [_CORNERS if c.kind == "crop" else 1 for c in appearances.cutouts]
        zooms = np.maximum(radii / _RADIUS[turned], 0.7 if turned else 1)
        self.zooms = (2 ** (np.rint(4 * np.log2(zooms)) / 4)).tolist()
        self.powers = [
            _CROP_POWER[turned] * look.plainness**_PLAIN_POWER if look.is_crop else _FIGURE_POWER
            for look in map(appearances.finest, range(len(templates)))
        ]
        count = 2 * max(math.ceil(math.log(limits.max_scale) / math.log(_SPAN)), 1) - 1
        self.levels = (limits.max_scale ** ((2 * np.arange(count) + 1) / count - 1)).tolist()
        # A run finds one object, so two that touch must not both be within its reach.
        sides = np.array([min(ink.shape) for ink in templates.values()]) / self.zooms
        self.strides = (sides - 3).clip(_STRIDE[True], _STRIDE[turned]).astype(int)
        self._shift = shift = _STRIDE[turned] // 2 + 1
        reach = (
            POLAR_GRID.outer_radius
            if turned
            else (abs(templates.corners).max(axis=(1, 2)) / self.zooms).max()
        )
        self.window = 2 * (math.ceil(min(reach, _RADIUS[False])) + shift)
        # Colour tells a pattern from one of the same design, and a shape from its twin.
        self._colored = [
            name in templates.twins or (cutout.kind == "pattern" and cutout.pixels is not None)
            for name, cutout in templates.cutouts.items()
        ]
        self.codewords, warps = Codewords(np.arange(len(templates)), limits.warps), limits.warps
        size = 200 * len(templates) * len(warps) * self.window**2
        check_memory("the network", size, "Use fewer templates.")
        words = [self._codeword(index, warp) for index in range(len(templates)) for warp in warps]
        fields, masks = map(np.array, zip(*words, strict=True))
        self._masks = masks[:: len(warps)]
        self.energies = (fields[:: len(warps), :2] ** 2).sum(axis=(1, 2, 3))
        self.settings = Settings(**edge_preset(turned, backend))
        for name in given.rules.keys() & self.settings.rules.keys():
            self.settings = self.settings.with_rules(name, activation=given.rules[name].activation)
        self.network = make_edge_network(
            fields,
            shift,
            self.settings,
            max_angle=limits.arguments["max_angle"],
            max_scale=limits.max_scale ** (1 / count),
            seed=seed,
            names=np.repeat(templates.names, len(warps)).tolist(),
        )

    def retina(self, image: np.ndarray, zoom: float) -> np.ndarray:
        """``(planes, height, width)``: what the network sees of an image shrunk by `zoom`."""
        planes = to_planes(image, zoom)
        is_grey = np.array_equal(planes[0], planes[1]) and np.array_equal(planes[0], planes[2])
        field = _field(planes[:1] if is_grey else np.tensordot(OPPONENTS, planes, 1))
        if not any(self._colored):
            return field
        return np.concatenate([field, np.tensordot(_COLOR, planes - 0.5, 1)])

    def encode(self, tiles: np.ndarray) -> np.ndarray:
        """``(n, planes, window, window)`` tiles as the network's inputs."""
        return self.network.image_space.encode(tiles.reshape(len(tiles), -1, self.window))

    def priors(self, in_play: np.ndarray) -> dict[str, np.ndarray]:
        """Priors that confine each tile's run to its row of templates, and to positions near its
        middle.
        """
        shapes = np.zeros((len(in_play), len(self.zooms)), np.float32)
        np.put_along_axis(shapes, in_play, 1, axis=1)
        reach = self.strides[in_play].min(axis=1, keepdims=True) // 2 + 1
        near = abs(np.arange(-self._shift, self._shift + 1)) <= reach
        return {"shape": shapes.repeat(len(self.codewords.warps), axis=1), "x": near, "y": near}

    def masks(self, candidates: Sequence[Candidate]) -> np.ndarray:
        """For each of the network's answers, flags for the pixels of its tile that it covers."""
        window, poses = self.window, np.array([candidate.pose for candidate in candidates])
        poses[..., 2] = [(c.factors["x"], c.factors["y"]) for c in candidates]
        places = invert(poses).astype(np.float32) @ pixel_grid(window, window) + (window // 2 + 0.5)
        x, y = places.clip(0, window - 1).astype(np.intp).swapaxes(0, 1)
        rows = np.array([candidate.template for candidate in candidates])[:, None]
        masks = self._masks.swapaxes(0, 1).reshape(self._masks.shape[1], -1)
        masks = masks.take((rows * window + y) * window + x, axis=1)
        return masks.swapaxes(0, 1).reshape(len(rows), -1, window, window)

    def _codeword(self, template: int, warp: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A template's planes about the middle of the window, and the mask of each."""
        look = self.appearances.at(template, self.zooms[template])
        cutout = self.appearances.cutouts[template]
        back = np.eye(3)
        back[1:, 1:] = invert(warp)[::-1, 1::-1]
        offset = -look.grid[::-1, 2] / look.zoom - back[1:, 1:].sum(axis=1) * (self.window // 2)

        def centred(planes: np.ndarray, mode: str = "grid-constant") -> np.ndarray:
            size = (len(planes), self.window, self.window)
            return ndimage.affine_transform(planes, back, (0, *offset), size, order=1, mode=mode)

        mask = centred(look.mask[None]) > 0.5
        field, masks = _field(centred(look.picture, "nearest"), mask) * mask, [mask, mask]
        if any(self._colored):
            cover = centred(look.planes[-1:]) * self._colored[template]
            if cutout.pixels is None:
                colors = np.zeros(3) if cutout.color is None else cutout.color
                colors = cover * (colors[:, None, None] - 0.5)
            else:
                mean = np.average(cutout.pixels.reshape(-1, 3), 0, cutout.opacity.ravel())  # type: ignore[union-attr]
                colors = centred(look.planes[:3]) + cover * (mean[:, None, None] - 0.5)
            masks += [cover > 0.5] * 3
            field = np.concatenate([field, np.tensordot(_COLOR, colors, 1) * masks[-1]])
        return field.astype(np.float32), np.concatenate(masks)


def _field(planes: np.ndarray, mask: np.ndarray | int = 1) -> np.ndarray:
    floor = _FAINTEST * float(np.ptp(planes, axis=(1, 2)).max())
    field = in_strips(lambda strip: edge_field(strip, floor), planes, 5) * mask
    size = (1, 2 * _SURROUND + 1, 2 * _SURROUND + 1)
    return in_strips(
        lambda strip: strip - ndimage.uniform_filter(ndimage.uniform_filter(strip, size), size),
        field,
        2 * _SURROUND,
    )
