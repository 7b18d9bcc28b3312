"""``lava-hrn bench``."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from lava_hrn.benchmarks.catalog import EXPERIMENTS, load
from lava_hrn.cli import options as shared
from lava_hrn.cli.output import complain, print_json, print_table, progress_bar

if TYPE_CHECKING:
    from lava_hrn.benchmarks.report import Report


def bench_epilog() -> str:
    """The list of experiments; the mark at its start keeps it from being wrapped."""
    return "\b\nExperiments:\n" + "\n".join(f"  {n:14} {e.summary}" for n, e in EXPERIMENTS.items())


@click.command(epilog=bench_epilog())
@click.argument("experiment")
@click.option(
    "--scenes",
    type=click.IntRange(1),
    help="The sample size. [default: as in the docs]",
    metavar="N",
)
@shared.font_option("the paper's, if it is installed")
@click.option("--data", metavar="DIR", help="The recording or checkout that an experiment needs.")
@shared.seed_option
@shared.workers_option
@shared.scheduler_option
@shared.checkpoint_option
@shared.json_option
@shared.plot_option
def bench(
    experiment: str,
    scenes: int | None,
    font: str | None,
    data: str | None,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    as_json: bool,
    plot: Path | None,
) -> None:
    """Measure accuracy, speed or capacity.

    EXPERIMENT is one of those below.
    """
    from lava_hrn._checks import check_choice
    from lava_hrn.benchmarks.runner import Runner
    from lava_hrn.benchmarks.trials import Bench

    usual = EXPERIMENTS[check_choice("the experiment", experiment, EXPERIMENTS)].scenes
    shared.check_plot(plot)
    font = font or _default_font()
    with (
        progress_bar(experiment) as progress,
        Runner(workers, scheduler, checkpoint, progress) as runner,
    ):
        report = load(experiment)(Bench(runner, scenes or usual, seed, font, data))
    show(report, as_json, seed=seed, font=font)
    if plot:
        draw(report, plot)


def show(report: "Report", as_json: bool, **context: object) -> None:
    """Print a report, and what it was run with."""
    if as_json:
        print_json({**report.to_dict(), **context})
    else:
        print(
            f"{report.title} ({', '.join(f'{name} {value}' for name, value in context.items())})\n"
        )
        print_table(report.table())
        print("", *report.notes, sep="\n")


def _default_font() -> str:
    from lava_hrn.errors import ReadError
    from lava_hrn.scenes.fonts import DEFAULT_FONT, PAPER_FONT, draw_letters

    try:
        draw_letters("a", PAPER_FONT, 26)
    except ReadError as error:
        complain(f"{error}. Using {DEFAULT_FONT}, so the figures are not for the paper's font.")
        return DEFAULT_FONT
    return PAPER_FONT


def draw(report: "Report", path: Path) -> None:
    """Write a report's plot, if it has one."""
    from matplotlib.figure import Figure

    from lava_hrn.plots import plot_accuracy, plot_confusion
    from lava_hrn.plots.accuracy import plot_bars, plot_lines
    from lava_hrn.plots.figures import overview, save_figure

    if report.analyses:
        save_figure(overview(report.analyses), path, dpi=80)
        return
    count = max(len(report.panels), 1)
    figure = Figure((6.4, 5) if count == 1 else (4.8 * count, 4.2), layout="constrained")
    ax, *others = figure.subplots(1, count, squeeze=False)[0]
    if report.panels:
        figure.suptitle(report.title)
        for own, panel in zip([ax, *others], report.panels, strict=True):
            plot_lines(panel.lines, own, panel.logarithmic).set(
                title=panel.title, xlabel=panel.x, ylabel=panel.y
            )
    elif report.bars:
        bars = {label: (s.value, s.low, s.high) for label, s in report.bars.items()}
        plot_bars(bars, ax).set_title(report.title)
    elif report.confusion:
        plot_confusion(report.confusion[1], report.confusion[0], ax).set_title(
            f"{report.title}: paper preset"
        )
    elif report.curves:
        curves = {
            label: [(s.value, s.low, s.high) for s in c] for label, c in report.curves.items()
        }
        plot_accuracy(curves, ax, report.curve_axis).set_title(report.title)
    else:
        complain(f"this experiment has no plot; {path} was not written")
        return
    save_figure(figure, path)
