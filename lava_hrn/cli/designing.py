"""What ``fit`` and ``export`` share: the options that describe a spiking network."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lava_hrn._checks import check_choice
from lava_hrn.cli import options as shared

if TYPE_CHECKING:
    from lava_hrn.resonator.settings import Settings
    from lava_hrn.spiking.resonator import Design

_OPTIONS: list[Callable[[Any], Any]] = [
    click.option("--chip", default="loihi2", metavar="loihi1|loihi2"),
    click.option(
        "--chips", type=click.IntRange(1), help="How many you have. [default: 32 or 8]", metavar="N"
    ),
    click.option(
        "--image-size", metavar="WxH", help="To be seen at once. [default: the preset's window]"
    ),
    click.option(
        "--backend", metavar="phasor|graded", help="[default: phasor on loihi1, else graded]"
    ),
    shared.letters_option,
    shared.font_option,
    shared.font_size_option,
    shared.template_folder_option,
    shared.pose_options,
    shared.preset_option,
    shared.settings_file_option,
    shared.io_option,
    shared.seed_option,
    shared.json_option,
]


def network_options(command: Callable[..., None]) -> Any:
    """Give a command the options of a `Wanted` network, ``--chips``, ``--io`` and ``--json``."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@dataclass
class Wanted:
    """A network as the options describe it."""

    chip: str
    image_size: str | None
    model: str
    backend: str
    letters: str | None
    font: str | None
    font_size: int | None
    folder: Path | None
    poses: dict[str, Any]
    preset: str | None
    settings_file: Path | None
    seed: int

    def __post_init__(self) -> None:
        self.backend = self.backend or ("phasor" if self.chip == "loihi1" else "graded")
        check_choice("--backend", self.backend, ("phasor", "graded"))
        self._templates = shared.load_templates(
            self.folder, self.letters, self.font, self.font_size
        )
        self.settings: Settings = shared.load_settings(
            self.settings_file, self.preset, self.model, self.backend
        )
        if self.image_size:
            self.settings = self.settings.replace(window=max(shared.parse_size(self.image_size)))

    def design(self) -> "Design":
        """Build it. Its `settings` are then those that were matched to the templates."""
        from lava_hrn.analysis.finder import Finder
        from lava_hrn.analysis.poses import PoseRange
        from lava_hrn.backends import Backend

        chosen = Backend(self.backend, "direct", None, {})
        first = Finder(
            self._templates,
            self.model,
            self.backend,
            self.settings,
            PoseRange.of(self.model, **self.poses),
            self.seed,
            chosen.solver,
        ).first
        self.settings = first.settings
        return chosen.design(first.network, first.settings, self.chip == "loihi2")
