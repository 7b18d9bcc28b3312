"""``lava-hrn tune``."""

from pathlib import Path

import click

from lava_hrn.cli import groups
from lava_hrn.cli import options as shared
from lava_hrn.cli.bench import show
from lava_hrn.cli.output import progress_bar


@click.command()
@click.option(
    "--output", type=Path, default="settings.json", metavar="FILE", help="For analyze --settings."
)
@groups.template_options()
@click.option(
    "--objects", type=click.IntRange(1, 20), default=1, help="In each scene.", metavar="N"
)
@groups.pose_options
@groups.settings_options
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
    shapes: groups.Shapes,
    objects: int,
    poses: groups.Poses,
    tuning: groups.Tuning,
    scenes: int,
    rounds: int,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    as_json: bool,
) -> None:
    """Search for better settings of the rate model, one parameter at a time, and save them."""
    from lava_hrn.benchmarks.runner import Runner
    from lava_hrn.benchmarks.trials import Bench, Task
    from lava_hrn.benchmarks.tuning import tune as search

    shared.check_output("--output", output)
    limits, model, templates = poses.limits, poses.model, shapes.load()
    settings = tuning.load(model, "numpy")
    side = max(64, int(3.5 * templates.flat.radii.max() * limits.get("max_scale", 1)))
    task = Task(
        templates, model, objects, (side, side), None, twins=model != "translation", **limits
    )
    with (
        progress_bar("tuning") as progress,
        Runner(workers, scheduler, checkpoint, progress) as runner,
    ):
        best, report = search(Bench(runner, scenes, seed), task, settings, rounds)
    best.save(output)
    show(report, as_json, seed=seed, output=str(output))
