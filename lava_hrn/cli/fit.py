"""``lava-hrn fit``."""

import math
from pathlib import Path

import click

from lava_hrn.cli import options as shared
from lava_hrn.cli.output import print_json, print_table
from lava_hrn.errors import LimitError


@click.command()
@click.option("--chip", default="loihi2", metavar="loihi1|loihi2")
@click.option(
    "--chips", type=click.IntRange(1), help="How many you have. [default: 32 or 8]", metavar="N"
)
@click.option(
    "--image-size", metavar="WxH", help="To be seen at once. [default: the preset's window]"
)
@shared.model_option
@click.option("--backend", metavar="phasor|graded", help="[default: phasor on loihi1, else graded]")
@shared.letters_option
@shared.font_option
@shared.font_size_option
@shared.template_folder_option
@shared.max_angle_option
@shared.max_scale_option
@shared.preset_option
@shared.settings_file_option
@shared.seed_option
@shared.json_option
def fit(
    chip: str,
    chips: int | None,
    image_size: str | None,
    model: str,
    backend: str | None,
    letters: str | None,
    font: str | None,
    font_size: int | None,
    folder: Path | None,
    max_angle: float | None,
    max_scale: float | None,
    preset: str | None,
    settings_file: Path | None,
    seed: int,
    as_json: bool,
) -> None:
    """Estimate whether a spiking resonator fits on Loihi, stage by stage."""
    from lava_hrn._checks import check_choice
    from lava_hrn.analysis.finder import Finder
    from lava_hrn.analysis.poses import PoseRange
    from lava_hrn.backends import Backend
    from lava_hrn.loihi.fit import check_fit, empty_report

    empty_report(chip, chips)
    backend = backend or ("phasor" if chip == "loihi1" else "graded")
    check_choice("--backend", backend, ("phasor", "graded"))
    templates = shared.load_templates(folder, letters, font, font_size)
    settings = shared.load_settings(settings_file, preset, model, backend)
    limits = shared.pose_range(model, max_angle, max_scale)
    if image_size:
        settings = settings.replace(window=max(shared.parse_size(image_size)))
    poses = PoseRange(math.radians(limits.get("max_angle", 0)), limits.get("max_scale", 1))
    try:
        chosen = Backend(backend, "direct", None, {})
        first = Finder(templates, model, backend, settings, poses, seed, chosen.solver).first
        network, settings = first.network, first.settings
        design = chosen.design(network, settings, chip == "loihi2")
        report = check_fit(design, chip, chips, restarts=settings.restarts)
    except LimitError as error:
        advice = "A smaller --image-size does it too: larger images are handled in windows."
        report = empty_report(chip, chips, f"It is too large even to count: {error} {advice}")
    if as_json:
        print_json({"window": settings.window, "backend": backend, **report.to_dict()})
        return
    print(f"The {backend} {model} network, for a window of {settings.window} × {settings.window}\n")
    if report.stages:
        print_table(report.table())
    print(
        "",
        report.summary(),
        "",
        "The limits:",
        *(f"  {source}" for source in report.sources),
        sep="\n",
    )
