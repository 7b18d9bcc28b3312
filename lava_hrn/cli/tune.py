"""``lava-hrn tune``."""

from pathlib import Path
from typing import Any

import click

from lava_hrn.cli import options as shared
from lava_hrn.cli.bench import show
from lava_hrn.cli.output import progress_bar


@click.command()
@click.option(
    "--output", type=Path, default="settings.json", metavar="FILE", help="For analyze --settings."
)
@shared.letters_option
@shared.font_option
@shared.font_size_option
@shared.template_folder_option
@click.option(
    "--objects", type=click.IntRange(1, 20), default=1, help="In each scene.", metavar="N"
)
@shared.pose_options
@shared.preset_option
@shared.settings_file_option
@click.option(
    "--scenes",
    type=click.IntRange(1),
    default=200,
    help="For each value that is tried.",
    metavar="N",
)
@click.option(
    "--rounds", type=click.IntRange(1), default=1, help="Sweeps over all parameters.", metavar="N"
)
@shared.seed_option
@shared.workers_option
@shared.scheduler_option
@shared.checkpoint_option
@shared.json_option
def tune(
    output: Path,
    model: str,
    letters: str | None,
    font: str | None,
    font_size: int | None,
    folder: Path | None,
    objects: int,
    poses: dict[str, Any],
    preset: str | None,
    settings_file: Path | None,
    scenes: int,
    rounds: int,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    as_json: bool,
) -> None:
    """Search for better settings of the rate model, one parameter at a time, and save them."""
    from lava_hrn.benchmarks import tuning
    from lava_hrn.benchmarks.runner import Runner
    from lava_hrn.benchmarks.trials import Bench, Task

    shared.check_output("--output", output)
    templates = shared.load_templates(folder, letters, font, font_size)
    settings = shared.load_settings(settings_file, preset, model, "numpy")
    side = max(64, int(3.5 * templates.flat.radii.max() * poses.get("max_scale", 1)))
    task = Task(
        templates, model, objects, (side, side), None, twins=model != "translation", **poses
    )
    with (
        progress_bar("tuning") as progress,
        Runner(workers, scheduler, checkpoint, progress) as runner,
    ):
        best, report = tuning.tune(Bench(runner, scenes, seed), task, settings, rounds)
    best.save(output)
    show(report, as_json, seed=seed, output=str(output))
