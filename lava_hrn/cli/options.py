"""Options that several commands share, and turning them into objects."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from lava_hrn.errors import ValidationError

if TYPE_CHECKING:
    from lava_hrn.resonator.settings import Settings
    from lava_hrn.scenes.templates import Templates

Model = Annotated[
    str, Option(metavar="translation|rotation|rigid", help="rigid is the hierarchical resonator.")
]
Runtime = Annotated[
    str | None,
    Option(metavar="lava|direct|stock|loihi", help="For spiking backends. [default: lava]"),
]
Precision = Annotated[
    str | None, Option(metavar="fixed|float", help="For spiking backends. [default: fixed]")
]
Packet = Annotated[
    int | None, Option(min=1, metavar="N", help="Events a step. [default: chosen from the stream]")
]
Sensor = Annotated[
    str | None,
    Option(
        metavar="WxH", help="For an event file that does not say. [default: the events' extent]"
    ),
]
Partition = Annotated[str | None, Option(help="On Loihi: the INRC cloud's partition.")]
Board = Annotated[str | None, Option(help="On Loihi: a board of that partition.")]
Host = Annotated[str | None, Option(help="On Loihi: the address of a local board.")]
Letters = Annotated[str | None, Option(help="Templates from these letters. [default: a to z]")]
Font = Annotated[str | None, Option(metavar="NAME|PATH", help="[default: DejaVuSansMono-Oblique]")]
FontSize = Annotated[int | None, Option(help="In pixels. [default: 26]")]
TemplateFolder = Annotated[
    Path | None,
    Option("--templates", metavar="DIR", help="One image per shape, named by the file's stem."),
]
MaxAngle = Annotated[float | None, Option(metavar="DEG", help="Angles within ±DEG. [default: 180]")]
MaxScale = Annotated[
    float | None, Option(metavar="FACTOR", help="Scales from 1/FACTOR to FACTOR. [default: 1.4]")
]
Preset = Annotated[
    str | None,
    Option(metavar="default|paper", help="paper follows the paper, with one run and no verifier."),
]
SettingsFile = Annotated[
    Path | None, Option("--settings", metavar="FILE", help="From lava-hrn tune.")
]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same result.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw a .png, .pdf, .svg or .jpg.")]
Workers = Annotated[int | None, Option(min=1, help="Local processes. [default: one per core]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Checkpoint = Annotated[
    Path | None, Option(metavar="FILE", help="Keep finished jobs here, and resume from them.")
]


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


def pose_range(model: str, max_angle: float | None, max_scale: float | None) -> dict[str, float]:
    """`max_angle` and `max_scale`, with their defaults filled in for a model that has them."""
    from lava_hrn._checks import check_choice
    from lava_hrn.resonator.models import DEFAULT_MAX_SCALE
    from lava_hrn.resonator.presets import MODELS

    chosen = given(max_angle=max_angle, max_scale=max_scale)
    if check_choice("--model", model, MODELS) != "translation":
        return {"max_angle": 180, "max_scale": DEFAULT_MAX_SCALE, **chosen}
    if chosen:
        flag = "--" + next(iter(chosen)).replace("_", "-")
        raise ValidationError(flag, "needs --model rotation or rigid")
    return {}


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


def check_plot(path: Path | None) -> None:
    """The same for a figure."""
    if path is not None:
        from lava_hrn.plots.figures import figure_format

        check_output("--plot", path)
        figure_format(path)
