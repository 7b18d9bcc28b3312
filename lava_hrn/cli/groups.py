"""Options that belong together. A command gets each group as one argument."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lava_hrn.cli.options import font_option, given, parse_size, seed_option
from lava_hrn.errors import ValidationError

if TYPE_CHECKING:
    from lava_hrn.resonator.settings import Settings
    from lava_hrn.scenes.templates import Templates

Decorator = Callable[[Any], Any]


def group(name: str, kind: type, *options: Decorator) -> Decorator:
    """Add some options to a command, and hand them over as a dataclass of that `kind`."""

    def decorate(command: Callable[..., None]) -> Any:
        @functools.wraps(command)
        def with_group(**values: Any) -> None:
            own = {field.name: values.pop(field.name) for field in dataclasses.fields(kind)}
            command(**values, **{name: kind(**own)})

        return functools.reduce(lambda made, option: option(made), reversed(options), with_group)

    return decorate


@dataclass
class Shapes:
    """Templates from a folder or from a font."""

    letters: str | None
    font: str | None
    font_size: int | None
    folder: Path | None

    def load(self) -> "Templates":
        """By default, the letters from a to z."""
        from lava_hrn.scenes.templates import Templates

        from_font = given(letters=self.letters, font=self.font, font_size=self.font_size)
        if self.folder is None:
            return Templates.from_font(**from_font)
        if from_font:
            raise ValidationError("--templates", "contradicts --letters, --font and --font-size")
        return Templates.from_folder(self.folder)


def template_options(default: str = "a to z") -> Decorator:
    """The argument `shapes`."""
    return group(
        "shapes",
        Shapes,
        click.option("--letters", help=f"Templates from these letters. [default: {default}]"),
        font_option("DejaVuSansMono-Oblique"),
        click.option("--font-size", type=int, help="In pixels. [default: 26]", metavar="N"),
        click.option(
            "--templates",
            "folder",
            type=Path,
            metavar="DIR",
            help="An image for each shape, or a sub-folder of its variants.",
        ),
    )


@dataclass
class Poses:
    """A model, and the range of its poses."""

    model: str
    max_angle: float | None
    max_scale: float | None
    max_tilt: float | None
    mirror: bool

    @property
    def limits(self) -> dict[str, Any]:
        """The keywords of `Analyzer` that the model takes, with their defaults filled in."""
        from lava_hrn._checks import check_choice
        from lava_hrn.resonator.models import DEFAULT_MAX_SCALE
        from lava_hrn.resonator.presets import MODELS
        from lava_hrn.scenes.variations import DEFAULT_MAX_TILT

        defaults: dict[str, Any] = {"mirror": self.mirror}
        if check_choice("--model", self.model, MODELS) != "translation":
            defaults |= {"max_angle": 180, "max_scale": DEFAULT_MAX_SCALE}
        if self.model == "affine":
            defaults["max_tilt"] = DEFAULT_MAX_TILT
        chosen = given(max_angle=self.max_angle, max_scale=self.max_scale, max_tilt=self.max_tilt)
        for name in sorted(chosen.keys() - defaults):
            models = "affine" if name == "max_tilt" else "rotation or rigid, or affine"
            raise ValidationError("--" + name.replace("_", "-"), f"needs --model {models}")
        return defaults | chosen


pose_options = group(
    "poses",
    Poses,
    click.option(
        "--model",
        default="translation",
        metavar="translation|rotation|rigid|affine",
        help="rigid is the hierarchical resonator, and affine adds tilt.",
    ),
    click.option(
        "--max-angle", type=float, metavar="DEG", help="Angles within ±DEG. [default: 180]"
    ),
    click.option(
        "--max-scale",
        type=float,
        metavar="FACTOR",
        help="Scales from 1/FACTOR to FACTOR. [default: 1.4]",
    ),
    click.option("--max-tilt", type=float, metavar="DEG", help="Tilts of up to DEG. [default: 50]"),
    click.option("--mirror", is_flag=True, help="Objects may be mirrored."),
)


@dataclass
class Tuning:
    """Settings from a preset or from a file."""

    preset: str | None
    settings_file: Path | None

    def load(self, model: str, backend: str) -> "Settings":
        """By default, the default preset."""
        from lava_hrn.resonator.settings import Settings

        if self.settings_file is None:
            return Settings.preset(self.preset or "default", model, backend)
        if self.preset is not None:
            raise ValidationError("--settings", "contradicts --preset")
        return Settings.load(self.settings_file).completed(model, backend)


settings_options = group(
    "tuning",
    Tuning,
    click.option(
        "--preset",
        metavar="default|paper",
        help="paper follows the paper, with one run and no verifier.",
    ),
    click.option(
        "--settings", "settings_file", type=Path, metavar="FILE", help="From lava-hrn tune."
    ),
)


@dataclass
class Machine:
    """What runs the network. The names are keywords of `Analyzer` and of `Tracker`."""

    backend: str
    runtime: str | None
    precision: str | None
    partition: str | None
    board: str | None
    host: str | None
    io: str | None


partition_option = click.option("--partition", help="On Loihi: the INRC cloud's partition.")
board_option = click.option("--board", help="On Loihi: a board of that partition.")
host_option = click.option("--host", help="On Loihi: the address of a local board.")
io_option = click.option(
    "--io", metavar="vars|adapters", help="How values reach a chip. [default: vars]"
)


def backend_options(backends: str = "numpy|phasor|graded") -> Decorator:
    """The argument `machine`."""
    return group(
        "machine",
        Machine,
        click.option(
            "--backend", default="numpy", metavar=backends, help="The rate model, or spikes."
        ),
        click.option(
            "--runtime",
            metavar="lava|direct|stock|loihi",
            help="For spiking backends. [default: lava]",
        ),
        click.option(
            "--precision", metavar="fixed|float", help="For spiking backends. [default: fixed]"
        ),
        partition_option,
        board_option,
        host_option,
        io_option,
    )


@dataclass
class Reading:
    """How to read events."""

    packet: int | None
    sensor: str | None
    columns: str | None
    time_unit: str | None

    def arguments(self) -> dict[str, Any]:
        """Those that were given, as keywords."""
        sensor = None if self.sensor is None else parse_size(self.sensor, "--sensor")
        return given(**vars(self) | {"sensor": sensor})


event_options = group(
    "reading",
    Reading,
    click.option(
        "--packet",
        type=click.IntRange(1),
        metavar="N",
        help="Events a step. [default: chosen from the stream]",
    ),
    click.option(
        "--sensor",
        metavar="WxH",
        help="For an event file that does not say. [default: the events' extent]",
    ),
    click.option(
        "--columns", metavar="t,x,y,p", help="What the columns of events are. [default: a guess]"
    ),
    click.option(
        "--time-unit",
        type=click.Choice(["s", "ms", "us", "ns"]),
        help="For a file that does not say. [default: a guess]",
    ),
)


@dataclass
class Recipe:
    """All that describes an `Analyzer`."""

    poses: Poses
    shapes: Shapes
    tuning: Tuning
    verify: bool | None
    machine: Machine
    seed: int

    def arguments(self) -> dict[str, Any]:
        """Its keywords, but for the templates."""
        limits, model = self.poses.limits, self.poses.model
        settings = self.tuning.load(model, self.machine.backend).replace(
            **given(verify=self.verify)
        )
        return given(model=model, settings=settings, seed=self.seed, **limits, **vars(self.machine))


def analyzer_options(letters: str = "a to z") -> Decorator:
    """The argument `recipe`. The help names these `letters` as the default."""
    return group(
        "recipe",
        Recipe,
        pose_options,
        template_options(letters),
        settings_options,
        click.option(
            "--verify/--no-verify",
            default=None,
            help="Check each answer against the pixels, or report the network's own. "
            "[default: as the preset or settings say]",
        ),
        backend_options(),
        seed_option,
    )
