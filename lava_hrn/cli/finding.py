"""What ``analyze`` and ``follow`` share: the options that describe an `Analyzer`."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import click

from lava_hrn.cli import options as shared

_OPTIONS: list[Callable[[Any], Any]] = [
    shared.pose_options,
    click.option(
        "--backend",
        default="numpy",
        metavar="numpy|phasor|graded",
        help="The rate model, spike timing or graded spikes.",
    ),
    shared.runtime_option,
    shared.precision_option,
    shared.letters_option,
    shared.font_option,
    shared.font_size_option,
    shared.template_folder_option,
    shared.preset_option,
    shared.settings_file_option,
    click.option(
        "--verify/--no-verify",
        default=None,
        help="Check each answer against the pixels, or report the network's own. "
        "[default: as the preset or settings say]",
    ),
    shared.partition_option,
    shared.board_option,
    shared.host_option,
    shared.io_option,
    shared.seed_option,
]


@dataclass
class Recipe:
    """Those options, as they were given."""

    model: str
    poses: dict[str, Any]
    backend: str
    runtime: str | None
    precision: str | None
    letters: str | None
    font: str | None
    font_size: int | None
    folder: Path | None
    preset: str | None
    settings_file: Path | None
    verify: bool | None
    partition: str | None
    board: str | None
    host: str | None
    io: str | None
    seed: int

    def arguments(self) -> dict[str, Any]:
        """Those of `Analyzer`, with the templates and the settings loaded."""
        templates = shared.load_templates(self.folder, self.letters, self.font, self.font_size)
        settings = shared.load_settings(self.settings_file, self.preset, self.model, self.backend)
        names = (
            "model",
            "backend",
            "runtime",
            "precision",
            "partition",
            "board",
            "host",
            "io",
            "seed",
        )
        return {
            "templates": templates,
            "settings": settings.replace(**shared.given(verify=self.verify)),
            **self.poses,
            **shared.given(**{name: getattr(self, name) for name in names}),
        }


def analyzer_options(command: Callable[..., None]) -> Any:
    """Give a command those options as one argument, `recipe`."""

    @functools.wraps(command)
    def with_recipe(**options: Any) -> None:
        recipe = Recipe(**{each.name: options.pop(each.name) for each in fields(Recipe)})
        command(recipe=recipe, **options)

    decorated: Any = with_recipe
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
