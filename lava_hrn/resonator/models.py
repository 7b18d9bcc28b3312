"""The paper's three networks, as descriptions made from templates."""

import numpy as np
from scipy import fft, ndimage

from lava_hrn._checks import check_choice, check_int, check_number
from lava_hrn.errors import ValidationError
from lava_hrn.limits import check_memory
from lava_hrn.resonator.network import Bridge, Factor, Network
from lava_hrn.resonator.presets import MODELS
from lava_hrn.resonator.settings import Settings
from lava_hrn.resonator.shapes import shape_factor, unit
from lava_hrn.scenes.ink import COLORS
from lava_hrn.scenes.templates import Templates
from lava_hrn.scenes.variations import DEFAULT_MAX_TILT, warps
from lava_hrn.vsa.logpolar import LogPolarGrid, resample
from lava_hrn.vsa.spaces import GridSpace, ImageSpace, RandomSpace
from lava_hrn.vsa.whitening import whiten

#: Scales are searched between this and its reciprocal unless told otherwise.
DEFAULT_MAX_SCALE = 1.4
_SCALE_STEP = 1.06
_ANGLE_STEP = 5.0
#: Some letter fits almost any blob with a cosine of 0.8, or of 0.9 if both are blurred. These
#: powers bring that to about 0.2.
_STRICTNESS, _BLURRED_STRICTNESS = 8, 16
#: A bridge first looks for a blob of this many radii of the largest object, and every other restart
#: for a smaller one. A large blob is drawn to the gaps between objects, a small one to their parts.
_BLOB_RADII = (1.0, 0.5)
#: An object is unbound from a mixture of neighbouring positions, which blurs it by about this
#: many pixels. A blurred network adds that to its templates, or it would find scales too large.
_POSITION_SPREAD = 0.55
#: What the restarts of each model bar, in turn.
_RESTART_FACTORS = {
    "translation": ("shape", "shape", "shape", "shape", "y", "x", "shape"),
    "rotation": ("shape", "angle", "shape", "shape", "shape", "scale", "angle"),
    **dict.fromkeys(("rigid", "affine"), ("shape", "angle", "shape", "shape", "shape", "x", "y")),
}


def make_network(
    templates: Templates,
    model: str = "translation",
    settings: Settings | None = None,
    *,
    max_angle: float = 180,
    max_scale: float = DEFAULT_MAX_SCALE,
    max_tilt: float = DEFAULT_MAX_TILT,
    mirror: bool = False,
    seed: int = 0,
) -> Network:
    """Describe a resonator for square images of ``settings.window`` pixels.

    ============= ======================================= =============================
    model         factors                                 input, from `encode_images`
    ============= ======================================= =============================
    `translation` color, x, y, shape                      the image
    `rotation`    angle, scale, shape                     its log-polar transform
    `rigid`       color, x, y; angle, scale, shape behind the image
                  a bridge
    `affine`      the same, with tilted shapes too        the image
    ============= ======================================= =============================

    Args:
        templates: The shapes to tell apart.
        model: One of the above.
        settings: By default the model's default preset.
        max_angle: Angles are searched within ± this many degrees.
        max_scale: Scales are searched between this and its reciprocal.
        max_tilt: For the affine model, the most degrees by which an object is seen from the side.
        mirror: Each shape has a second codeword, for its mirror image.
        seed: Draws random frequencies, where the settings ask for them.

    Example:
        >>> list(make_network(Templates.from_font("abc"), "rigid").factors)
        ['color', 'x', 'y', 'angle', 'scale', 'shape']
    """
    check_choice("model", model, MODELS)
    settings = (settings or Settings()).completed(model)
    check_number("max_angle", max_angle, 0, 180)
    check_number("max_scale", max_scale, 1, 4)
    check_int("seed", seed, 0)
    templates = templates.flat.varying(*warps(max_tilt if model == "affine" else 0, mirror)).flat
    _check_size(templates, settings)
    shapes = fft.ifftshift(templates.centered(settings.window), axes=(1, 2))
    channels = 3 if "color" in settings.rules and model != "rotation" else 1
    dimensions = None if model == "rotation" else settings.dimensions
    space = space_for(shapes.shape[1:], channels, dimensions, settings, seed, settings.blur)
    modules: list[Factor | Bridge] = [] if model == "rotation" else [*_placement(space, settings)]
    if model == "translation":
        shape = shape_factor(
            space, shapes, settings, dict.fromkeys("yx", settings.window), templates.names
        )
        modules.append(shape)
    else:
        bridge = _polar_bridge(templates, space, shapes, settings, max_angle, max_scale, seed)
        modules.append(bridge)
    strictness = _BLURRED_STRICTNESS if settings.blur else _STRICTNESS
    return Network(space, modules, strictness, _RESTART_FACTORS[model])


def encode_images(network: Network, images: np.ndarray) -> np.ndarray:
    """``(batch, height, width, 3)`` images of ink on black, as inputs of `network`.

    A network without a position factor expects its object at ``(height // 2, width // 2)``, and
    one without a colour factor sees the brightest channel. An image that is smaller than the
    network's window is padded with black, in a way that keeps its coordinates.
    """
    space = network.image_space
    images, window = np.asarray(images, np.float32), np.array(space.image_size)
    if images.ndim != 4 or images.shape[3] != 3 or (images.shape[1:3] > window).any():
        raise ValidationError(
            "images", f"must be (batch, {window[0]}, {window[1]}, 3) or smaller, not {images.shape}"
        )
    size = np.array(images.shape[1:3])
    if (size < window).any():
        images = np.pad(images, [(0, 0), *((0, more) for more in window - size), (0, 0)])
    if "x" not in network.factors:
        images = np.roll(images, -(size // 2), axis=(1, 2))
    return space.encode_color(images) if space.channels == 3 else space.encode(images.max(axis=3))


def _check_size(templates: Templates, settings: Settings) -> None:
    widest = max(templates, key=lambda name: max(templates[name].shape))
    if max(templates[widest].shape) > settings.window:
        raise ValidationError("window", f"of {settings.window} pixels cannot hold {widest!r}")
    elements = max(settings.window**2, settings.dimensions or 0, settings.polar_dimensions or 0)
    elements = max(elements, settings.rings * settings.angles)
    check_memory(
        "the network", 64 * (len(templates) + 16) * elements, "Use fewer or smaller templates."
    )


def space_for(
    size: tuple[int, ...],
    channels: int,
    dimensions: int | None,
    settings: Settings,
    seed: int,
    blur: float = 0,
) -> ImageSpace:
    """A space of so many random frequencies or, for None, the grid that the settings ask for."""
    if dimensions is not None:
        return RandomSpace((size[0], size[1]), dimensions, channels, seed=seed)
    return GridSpace(
        (size[0], size[1]),
        channels,
        half=settings.half,
        band=settings.band_for(size),
        blur=blur,
        mixed=settings.mixed,
        seed=seed,
    )


def position_factors(space: ImageSpace, settings: Settings) -> list[Factor]:
    """x and y, with a codeword for each pixel of the window."""
    places = np.arange(settings.window, dtype=float)
    return [
        Factor(
            name, shifts(places), settings.rules[name], values=places, periodic=True, unit="pixels"
        )
        for name, shifts in (("x", space.horizontal), ("y", space.vertical))
    ]


def polar_factors(
    space: ImageSpace,
    grid: LogPolarGrid,
    settings: Settings,
    max_angle: float,
    max_scale: float,
    angle_step: float = _ANGLE_STEP,
) -> list[Factor]:
    """Angle and scale, as shifts of the log-polar image."""
    full_circle, rules = max_angle == 180, settings.rules
    steps = int(np.ceil(max_angle / angle_step))
    angles = np.linspace(-max_angle, max_angle, 2 * steps + 1)[int(full_circle) :]
    steps = int(np.ceil(np.log(max_scale) / np.log(_SCALE_STEP)))
    scales = max_scale ** np.linspace(-1, 1, 2 * steps + 1)
    turns, rings = angles * grid.angles / 360, np.log(scales) / np.log(grid.ring_ratio)
    return [
        Factor(
            "angle",
            space.horizontal(turns),
            rules["angle"],
            values=angles,
            periodic=full_circle,
            unit="degrees",
        ),
        Factor(
            "scale", space.vertical(rings), rules["scale"], values=scales, unit="× the template"
        ),
    ]


def _placement(space: ImageSpace, settings: Settings) -> list[Factor]:
    """The factors for colour, if it has a rule, and for position."""
    factors = position_factors(space, settings)
    if "color" not in settings.rules:
        return factors
    mixtures = np.array(list(COLORS.values()), np.float32)
    cleanup = whiten(mixtures) if settings.whitening == 1 else unit(mixtures)
    rule = settings.rules["color"]
    return [
        Factor("color", space.colors(cleanup), rule, space.colors(mixtures), labels=list(COLORS)),
        *factors,
    ]


def _polar_bridge(
    templates: Templates,
    outer: ImageSpace,
    shapes: np.ndarray,
    settings: Settings,
    max_angle: float,
    max_scale: float,
    seed: int,
) -> Bridge:
    size = outer.image_size
    reach = min(templates.radii.max() * max_scale * 1.15 + 1, settings.window / 2)
    grid = LogPolarGrid(settings.rings, settings.angles, templates.radii.min() / 8, reach)
    space = space_for(grid.size, 1, settings.polar_dimensions, settings, seed + 1)
    up = grid.from_cartesian(size)
    if isinstance(outer, GridSpace):  # the templates take the way that an input takes
        spread = _POSITION_SPREAD * (settings.blur > 0)
        shapes = ndimage.gaussian_filter(shapes, (0, spread, spread), mode="wrap")
        shapes = outer.decode(outer.encode(shapes))
    polar = resample(up, shapes, grid.size)
    angle, scale = polar_factors(space, grid, settings, max_angle, max_scale)
    periodic = {"angle": len(angle.codebook)} if angle.periodic else {}
    factors = [angle, scale, shape_factor(space, polar, settings, periodic, templates.names)]
    radii = np.array(_BLOB_RADII) * templates.radii.max() * max_scale
    starts = _blobs(outer, radii) if settings.registered else None
    return Bridge("polar", Network(space, factors), up, grid.to_cartesian(size), starts)


def _blobs(space: ImageSpace, radii: np.ndarray) -> np.ndarray:
    """Paraboloids. One fits any shape within it, at any angle, best at its centroid.

    Templates turn about their centroids, so that is where the bridge must first look. The mean
    of the turned templates will not do: it is a ring, and fits a stroke better than a centre.
    """
    down, right = (fft.fftfreq(side) * side for side in space.image_size)
    squares = (down[:, None] ** 2 + right**2) / radii[:, None, None] ** 2
    return space.encode(np.maximum(1 - squares, 0))
