"""What ``fit`` and ``export`` share: the options that describe a spiking network."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from lava_hrn._checks import check_choice
from lava_hrn.cli import groups
from lava_hrn.cli import options as shared

if TYPE_CHECKING:
    from lava_hrn.resonator.settings import Settings
    from lava_hrn.spiking.resonator import Design


@dataclass
class Wanted:
    """A network as the options describe it."""

    chip: str
    chips: int | None
    image_size: str | None
    backend: str
    shapes: groups.Shapes
    poses: groups.Poses
    tuning: groups.Tuning
    io: str | None
    seed: int

    def __post_init__(self) -> None:
        self.backend = self.backend or ("phasor" if self.chip == "loihi1" else "graded")
        check_choice("--backend", self.backend, ("phasor", "graded"))
        self._limits, self._templates = self.poses.limits, self.shapes.load()
        self.settings: Settings = self.tuning.load(self.poses.model, self.backend)
        if self.image_size:
            self.settings = self.settings.replace(window=max(shared.parse_size(self.image_size)))

    def design(self) -> "Design":
        """Build it. Its `settings` are then those that were matched to the templates."""
        from lava_hrn.analysis.finder import Finder
        from lava_hrn.analysis.options import Options

        chosen = {"backend": self.backend, "runtime": "direct", "settings": self.settings}
        options = Options.of(self.poses.model, seed=self.seed, **chosen, **self._limits)
        first = Finder(self._templates, options).first
        self.settings = first.settings
        return options.backend.design(first.network, first.settings, self.chip == "loihi2")


network_options = groups.group(
    "wanted",
    Wanted,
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
    groups.template_options(),
    groups.pose_options,
    groups.settings_options,
    groups.io_option,
    shared.seed_option,
)
