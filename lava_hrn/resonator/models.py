"""The paper's three networks, as descriptions made from templates."""

import numpy as np
from scipy import fft

from lava_hrn._checks import check_choice, check_int, check_number
from lava_hrn.errors import ValidationError
from lava_hrn.limits import check_memory
from lava_hrn.resonator.network import Bridge, Factor, Network
from lava_hrn.resonator.settings import MODELS, Settings
from lava_hrn.scenes.ink import COLORS
from lava_hrn.scenes.templates import Templates
from lava_hrn.vsa.codebooks import Codebook
from lava_hrn.vsa.logpolar import LogPolarGrid, resample
from lava_hrn.vsa.spaces import GridSpace, ImageSpace, RandomSpace
from lava_hrn.vsa.whitening import whiten, whiten_aligned

#: Scales are searched between this and its reciprocal unless told otherwise.
DEFAULT_MAX_SCALE = 1.4
_SCALE_STEP = 1.06
_ANGLE_STEP = 5.0


def make_network(
    templates: Templates,
    model: str = "translation",
    settings: Settings | None = None,
    *,
    max_angle: float = 180,
    max_scale: float = DEFAULT_MAX_SCALE,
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
    ============= ======================================= =============================

    Args:
        templates: The shapes to tell apart.
        model: One of the above.
        settings: By default the model's default preset.
        max_angle: Angles are searched within ± this many degrees.
        max_scale: Scales are searched between this and its reciprocal.
        seed: Draws random frequencies, where the settings ask for them.

    Example:
        >>> list(make_network(Templates.from_font("abc"), "rigid").factors)
        ['color', 'x', 'y', 'angle', 'scale', 'shape']
    """
    check_choice("model", model, MODELS)
    settings = settings or Settings.preset("default", model)
    settings.check_model(model)
    check_number("max_angle", max_angle, 0, 180)
    check_number("max_scale", max_scale, 1, 4)
    check_int("seed", seed, 0)
    _check_size(templates, settings)
    shapes = fft.ifftshift(templates.centered(settings.window), axes=(1, 2))
    if model == "translation":
        space = _cartesian_space(settings, seed)
        return Network(space, [*_placement(space, settings), _shape(space, shapes, settings)])
    bridge = _polar_bridge(templates, shapes, settings, max_angle, max_scale, seed)
    if model == "rotation":
        return Network(_space(shapes.shape[1:], 1, None, settings, seed), [bridge])
    space = _cartesian_space(settings, seed)
    return Network(space, [*_placement(space, settings), bridge])


def encode_images(network: Network, images: np.ndarray) -> np.ndarray:
    """``(batch, height, width, 3)`` images of ink on black, as inputs of `network`.

    A network without a position factor expects its object at ``(height // 2, width // 2)``, and
    one without a colour factor sees the brightest channel.
    """
    space = network.image_space
    images = np.asarray(images, np.float32)
    if images.shape[1:] != (*space.image_size, 3):
        height, width = space.image_size
        raise ValidationError(
            "images", f"must be (batch, {height}, {width}, 3), not {images.shape}"
        )
    if "x" not in network.factors:
        images = fft.ifftshift(images, axes=(1, 2))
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


def _space(
    size: tuple[int, ...], channels: int, dimensions: int | None, settings: Settings, seed: int
) -> ImageSpace:
    if dimensions is None:
        return GridSpace((size[0], size[1]), channels, half=settings.half, band=settings.band)
    return RandomSpace((size[0], size[1]), dimensions, channels, seed=seed)


def _cartesian_space(settings: Settings, seed: int) -> ImageSpace:
    channels = 3 if "color" in settings.rules else 1
    return _space((settings.window,) * 2, channels, settings.dimensions, settings, seed)


def _placement(space: ImageSpace, settings: Settings) -> list[Factor]:
    """The factors for colour, if it has a rule, and for position."""
    places = np.arange(settings.window, dtype=float)
    factors = [
        Factor("x", space.horizontal(places), settings.rules["x"], values=places),
        Factor("y", space.vertical(places), settings.rules["y"], values=places),
    ]
    if "color" not in settings.rules:
        return factors
    mixtures = np.array(list(COLORS.values()), np.float32)
    cleanup = whiten(mixtures) if settings.whitening == 1 else _unit(mixtures)
    rule = settings.rules["color"]
    return [Factor("color", space.colors(cleanup), rule, space.colors(mixtures)), *factors]


def _shape(space: ImageSpace, images: np.ndarray, settings: Settings) -> Factor:
    visible = images
    if isinstance(space, GridSpace):
        visible = space.decode(space.encode(images))  # whiten what is left within the band
    method = whiten_aligned if settings.aligned else whiten
    cleanup = space.encode(_unit(method(_unit(visible), settings.whitening)))
    generative = Codebook(space.encode(images))
    return Factor("shape", Codebook(cleanup), settings.rules["shape"], generative)


def _polar_bridge(
    templates: Templates,
    shapes: np.ndarray,
    settings: Settings,
    max_angle: float,
    max_scale: float,
    seed: int,
) -> Bridge:
    size = (settings.window, settings.window)
    outer = min(templates.radii.max() * max_scale * 1.15 + 1, settings.window / 2)
    grid = LogPolarGrid(settings.rings, settings.angles, templates.radii.min() / 8, outer)
    space = _space(grid.size, 1, settings.polar_dimensions, settings, seed + 1)
    steps = int(np.ceil(max_angle / _ANGLE_STEP))
    angles = np.linspace(-max_angle, max_angle, 2 * steps + 1)[int(max_angle == 180) :]
    steps = int(np.ceil(np.log(max_scale) / np.log(_SCALE_STEP)))
    scales = max_scale ** np.linspace(-1, 1, 2 * steps + 1)
    turns, rings = angles * grid.angles / 360, np.log(scales) / np.log(grid.ring_ratio)
    up = grid.from_cartesian(size)
    factors = [
        Factor("angle", space.horizontal(turns), settings.rules["angle"], values=angles),
        Factor("scale", space.vertical(rings), settings.rules["scale"], values=scales),
        _shape(space, resample(up, shapes, grid.size), settings),
    ]
    return Bridge("polar", Network(space, factors), up, grid.to_cartesian(size))


def _unit(patterns: np.ndarray) -> np.ndarray:
    rows = patterns.reshape(len(patterns), -1)
    return (rows / np.linalg.norm(rows, axis=1, keepdims=True)).reshape(patterns.shape)
