"""Single options that several commands share, and checks on the files that they name."""

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from lava_hrn.errors import ValidationError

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


def font_option(default: str) -> Callable[[Any], Any]:
    """``--font``, with the help naming a default."""
    return click.option("--font", metavar="NAME|PATH", help=f"[default: {default}]")


def given(**options: Any) -> dict[str, Any]:
    """Those that the user set."""
    return {name: value for name, value in options.items() if value is not None}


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


class PathsInUse:
    """A command's `inputs`, and the outputs that it has reserved, under whatever names."""

    def __init__(self, inputs: Iterable[str | Path | None]) -> None:
        self._uses = {os.path.realpath(path): "an input" for path in inputs if path}

    def reserve(self, *outputs: tuple[str, Path | None]) -> None:
        """Refuse an output, given with its flag, that is in use."""
        for flag, path in outputs:
            if path and (use := self._uses.get(os.path.realpath(path))):
                raise ValidationError(flag, f"would overwrite {path}, which is also {use}")
            if path:
                self._uses[os.path.realpath(path)] = flag


def check_plot(path: Path | None) -> None:
    """Refuse before the work a figure that cannot be written."""
    if path is not None:
        from lava_hrn.plots.figures import figure_format

        check_output("--plot", path)
        figure_format(path)
