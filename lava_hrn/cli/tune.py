"""``lava-hrn tune``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from lava_hrn.cli import options as shared
from lava_hrn.cli.bench import show
from lava_hrn.cli.output import progress_bar


def tune(
    output: Annotated[Path, Option(metavar="FILE", help="For analyze --settings.")] = Path(
        "settings.json"
    ),
    model: shared.Model = "translation",
    letters: shared.Letters = None,
    font: shared.Font = None,
    font_size: shared.FontSize = None,
    folder: shared.TemplateFolder = None,
    objects: Annotated[int, Option(min=1, max=20, help="In each scene.")] = 1,
    max_angle: shared.MaxAngle = None,
    max_scale: shared.MaxScale = None,
    preset: shared.Preset = None,
    settings_file: shared.SettingsFile = None,
    scenes: Annotated[int, Option(min=1, help="For each value that is tried.")] = 200,
    rounds: Annotated[int, Option(min=1, help="Sweeps over all parameters.")] = 1,
    seed: shared.Seed = 0,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    checkpoint: shared.Checkpoint = None,
    as_json: shared.Json = False,
) -> None:
    """Search for better settings of the rate model, one parameter at a time, and save them."""
    from lava_hrn.benchmarks import tuning
    from lava_hrn.benchmarks.runner import Runner
    from lava_hrn.benchmarks.trials import Bench, Task

    shared.check_output("--output", output)
    templates = shared.load_templates(folder, letters, font, font_size)
    settings = shared.load_settings(settings_file, preset, model, "numpy")
    limits = shared.pose_range(model, max_angle, max_scale)
    side = max(64, int(3.5 * templates.radii.max() * limits.get("max_scale", 1)))
    task = Task(
        templates, model, objects, (side, side), None, **shared.given(**limits, twins=bool(limits))
    )
    with (
        progress_bar("tuning") as progress,
        Runner(workers, scheduler, checkpoint, progress) as runner,
    ):
        best, report = tuning.tune(Bench(runner, scenes, seed), task, settings, rounds)
    best.save(output)
    show(report, as_json, seed=seed, output=str(output))
