"""``lava-hrn fit``."""

import math
from typing import Annotated

from typer import Option

from lava_hrn.cli import options as shared
from lava_hrn.cli.output import print_json, print_table
from lava_hrn.errors import LimitError


def fit(
    chip: Annotated[str, Option(metavar="loihi1|loihi2")] = "loihi2",
    chips: Annotated[
        int | None, Option(min=1, help="How many you have. [default: 32 or 8]")
    ] = None,
    image_size: Annotated[
        str | None, Option(metavar="WxH", help="To be seen at once. [default: the preset's window]")
    ] = None,
    model: shared.Model = "translation",
    backend: Annotated[
        str | None, Option(metavar="phasor|graded", help="[default: phasor on loihi1, else graded]")
    ] = None,
    letters: shared.Letters = None,
    font: shared.Font = None,
    font_size: shared.FontSize = None,
    folder: shared.TemplateFolder = None,
    max_angle: shared.MaxAngle = None,
    max_scale: shared.MaxScale = None,
    preset: shared.Preset = None,
    settings_file: shared.SettingsFile = None,
    seed: shared.Seed = 0,
    as_json: shared.Json = False,
) -> None:
    """Estimate whether a spiking resonator fits on Loihi, stage by stage."""
    from lava_hrn._checks import check_choice
    from lava_hrn.analysis.finders import make_finder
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
        finder = make_finder(templates, model, backend, settings, poses, seed)
        network, settings = finder.network, finder.settings
        design = Backend(backend, "direct", None, {}).design(network, settings, chip == "loihi2")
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
