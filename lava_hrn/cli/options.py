"""Options that several commands share, and turning them into objects."""

import functools
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lava_hrn.errors import ValidationError

if TYPE_CHECKING:
    from lava_hrn.resonator.settings import Settings
    from lava_hrn.scenes.templates import Templates

model_option = click.option(
    "--model",
    default="translation",
    metavar="translation|rotation|rigid|affine",
    help="rigid is the hierarchical resonator, and affine adds tilt.",
)
runtime_option = click.option(
    "--runtime", metavar="lava|direct|stock|loihi", help="For spiking backends. [default: lava]"
)
precision_option = click.option(
    "--precision", metavar="fixed|float", help="For spiking backends. [default: fixed]"
)
packet_option = click.option(
    "--packet",
    type=click.IntRange(1),
    metavar="N",
    help="Events a step. [default: chosen from the stream]",
)
sensor_option = click.option(
    "--sensor",
    metavar="WxH",
    help="For an event file that does not say. [default: the events' extent]",
)
columns_option = click.option(
    "--columns", metavar="t,x,y,p", help="What the columns of events are. [default: a guess]"
)
time_unit_option = click.option(
    "--time-unit",
    type=click.Choice(["s", "ms", "us", "ns"]),
    help="For a file that does not say. [default: a guess]",
)
partition_option = click.option("--partition", help="On Loihi: the INRC cloud's partition.")
board_option = click.option("--board", help="On Loihi: a board of that partition.")
host_option = click.option("--host", help="On Loihi: the address of a local board.")
io_option = click.option(
    "--io", metavar="vars|adapters", help="How values reach a chip. [default: vars]"
)
letters_option = click.option("--letters", help="Templates from these letters. [default: a to z]")
font_option = click.option("--font", metavar="NAME|PATH", help="[default: DejaVuSansMono-Oblique]")
font_size_option = click.option(
    "--font-size", type=int, help="In pixels. [default: 26]", metavar="N"
)
template_folder_option = click.option(
    "--templates",
    "folder",
    type=Path,
    metavar="DIR",
    help="An image for each shape, or a sub-folder of its variants.",
)
_POSE_OPTIONS = {
    "max_angle": click.option(
        "--max-angle", type=float, metavar="DEG", help="Angles within ±DEG. [default: 180]"
    ),
    "max_scale": click.option(
        "--max-scale",
        type=float,
        metavar="FACTOR",
        help="Scales from 1/FACTOR to FACTOR. [default: 1.4]",
    ),
    "max_tilt": click.option(
        "--max-tilt", type=float, metavar="DEG", help="Tilts of up to DEG. [default: 50]"
    ),
    "mirror": click.option("--mirror", is_flag=True, help="Objects may be mirrored."),
}
preset_option = click.option(
    "--preset",
    metavar="default|paper",
    help="paper follows the paper, with one run and no verifier.",
)
settings_file_option = click.option(
    "--settings", "settings_file", type=Path, metavar="FILE", help="From lava-hrn tune."
)
seed_option = click.option(
    "--seed",
    type=click.IntRange(0),
    default=0,
    help="The same seed gives the same result.",
    metavar="N",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else.")
plot_option = click.option(
    "--plot", type=Path, metavar="FILE", help="Draw a .png, .pdf, .svg or .jpg."
)
workers_option = click.option(
    "--workers",
    type=click.IntRange(1),
    help="Local processes. [default: one per core]",
    metavar="N",
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler."
)
checkpoint_option = click.option(
    "--checkpoint", type=Path, metavar="FILE", help="Keep finished jobs here, and resume from them."
)


def given(**options: Any) -> dict[str, Any]:
    """Those that the user set."""
    return {name: value for name, value in options.items() if value is not None}


def load_templates(
    folder: Path | None, letters: str | None, font: str | None, font_size: int | None
) -> "Templates":
    """From a folder or from a font, but not both."""
    from lava_hrn.scenes.templates import Templates

    from_font = given(letters=letters, font=font, font_size=font_size)
    if folder is None:
        return Templates.from_font(**from_font)
    if from_font:
        raise ValidationError("--templates", "contradicts --letters, --font and --font-size")
    return Templates.from_folder(folder)


def load_settings(path: Path | None, preset: str | None, model: str, backend: str) -> "Settings":
    """From a file or from a preset, but not both."""
    from lava_hrn.resonator.settings import Settings

    if path is None:
        return Settings.preset(preset or "default", model, backend)
    if preset is not None:
        raise ValidationError("--settings", "contradicts --preset")
    return Settings.load(path).completed(model, backend)


def pose_options(command: Callable[..., None]) -> Any:
    """Give a command ``--model``, and the range of poses as one argument, `poses`.

    That has the keywords of `Analyzer` that the model takes, with their defaults filled in.
    """

    @functools.wraps(command)
    def with_poses(model: str, **options: Any) -> None:
        chosen = given(**{name: options.pop(name) for name in _POSE_OPTIONS})
        command(model=model, poses=_pose_range(model, chosen), **options)

    for option in reversed([model_option, *_POSE_OPTIONS.values()]):
        option(with_poses)
    return with_poses


def _pose_range(model: str, chosen: dict[str, Any]) -> dict[str, Any]:
    from lava_hrn._checks import check_choice
    from lava_hrn.resonator.models import DEFAULT_MAX_SCALE
    from lava_hrn.resonator.presets import MODELS
    from lava_hrn.scenes.variations import DEFAULT_MAX_TILT

    defaults: dict[str, Any] = {"mirror": False}
    if check_choice("--model", model, MODELS) != "translation":
        defaults |= {"max_angle": 180, "max_scale": DEFAULT_MAX_SCALE}
    if model == "affine":
        defaults["max_tilt"] = DEFAULT_MAX_TILT
    for name in sorted(chosen.keys() - defaults):
        models = "affine" if name == "max_tilt" else "rotation or rigid, or affine"
        raise ValidationError("--" + name.replace("_", "-"), f"needs --model {models}")
    return defaults | chosen


def parse_size(text: str, flag: str = "--image-size") -> tuple[int, int]:
    """``WxH`` as (height, width)."""
    match = re.fullmatch(r"([1-9]\d{0,8})[x×]([1-9]\d{0,8})", text.strip().lower())
    if not match:
        raise ValidationError(flag, f"must look like 64x64, not {text!r}")
    return int(match[2]), int(match[1])


def check_output(flag: str, path: Path | None) -> None:
    """Refuse before the work, not after it, a file that cannot be written."""
    if path is not None and (path.is_dir() or path.parent.is_file()):
        raise ValidationError(flag, f"must name a file in a folder, not {path}")


def check_apart(inputs: dict[str, Path | None], output: Path | None, plot: Path | None) -> None:
    """Refuse an ``--output`` or a ``--plot`` that is one of the named inputs, or the other."""
    taken = {os.path.realpath(path): name for name, path in inputs.items() if path}
    for flag, path in (("--output", output), ("--plot", plot)):
        if path and (name := taken.setdefault(os.path.realpath(path), flag)) != flag:
            raise ValidationError(flag, f"would overwrite {path}, which is also {name}")


def check_plot(path: Path | None) -> None:
    """The same for a figure."""
    if path is not None:
        from lava_hrn.plots.figures import figure_format

        check_output("--plot", path)
        figure_format(path)
