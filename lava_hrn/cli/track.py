"""``lava-hrn track``."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lava_hrn.cli import groups
from lava_hrn.cli import options as shared
from lava_hrn.cli.output import complain, print_json

if TYPE_CHECKING:
    from lava_hrn.tracking import Pose, Tracker

#: Beyond this, the plot keeps every second pose, then every fourth, so that memory stays bounded.
_MOST_PLOTTED = 4096
_HEADINGS = f"{'time':>12} {'x':>9} {'y':>9} {'angle':>8} {'scale':>7} {'confidence':>11}"


@click.command()
@click.argument("source", type=Path)
@groups.backend_options("numpy|graded")
@click.option(
    "--calibration", type=Path, metavar="FILE", help="OpenCV's or Kalibr's YAML, or fx fy cx cy ..."
)
@click.option(
    "--mask", type=Path, metavar="FILE", help="A picture that is black where not to look."
)
@groups.event_options
@click.option("--output", type=Path, metavar="FILE", help="Write the trajectory in TUM format.")
@shared.seed_option
@shared.json_option
@shared.plot_option
def track(
    source: Path,
    machine: groups.Machine,
    calibration: Path | None,
    mask: Path | None,
    reading: groups.Reading,
    output: Path | None,
    seed: int,
    as_json: bool,
    plot: Path | None,
) -> None:
    """Follow a moving camera through frames or events.

    SOURCE is a folder of frames, a list of "time path" lines, a video or an event file.
    """
    from lava_hrn.tracking import Tracker, TrajectoryFile

    shared.check_output("--output", output)
    shared.check_plot(plot)
    shared.PathsInUse([source, calibration, mask]).reserve(("--output", output), ("--plot", plot))
    options = shared.given(**vars(machine)) | reading.arguments()
    packet = options.pop("packet", None)
    tracker = Tracker(calibration, mask=mask, seed=seed, warn=complain, **options)
    plotted: list[Pose] = []
    every = 1
    with tracker, ExitStack() as stack:
        trajectory = output and stack.enter_context(TrajectoryFile(output))
        if plot:  # also of what was done before Ctrl-C or an error
            stack.callback(_draw, plotted, tracker, plot)
        for index, pose in enumerate(tracker.track(source, packet)):
            if trajectory:
                trajectory.write(pose)
            _report(pose, as_json, first=index == 0)
            if plot and index % every == 0:
                plotted.append(pose)
                if len(plotted) > _MOST_PLOTTED:
                    plotted[:], every = plotted[::2], 2 * every


def _report(pose: "Pose", as_json: bool, first: bool) -> None:
    if as_json:
        print_json(pose.to_dict())
        return
    if first:
        print(_HEADINGS)
    print(
        f"{pose.time:12.4f} {pose.x:9.2f} {pose.y:9.2f} {pose.angle:8.2f} {pose.scale:7.3f} "
        f"{pose.confidence:11.2f}{'  lost' * pose.lost}",
        flush=True,
    )


def _draw(poses: "list[Pose]", tracker: "Tracker", path: Path) -> None:
    from lava_hrn.plots.figures import save_figure
    from lava_hrn.plots.tracks import track_overview

    if poses:
        save_figure(track_overview(poses, tracker), path)
