"""``lava-hrn track``."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lava_hrn.cli import options as shared
from lava_hrn.cli.output import complain, print_json

if TYPE_CHECKING:
    from lava_hrn.tracking import Pose, Tracker

#: Beyond this, the plot keeps every second pose, then every fourth, so that memory stays bounded.
_MOST_PLOTTED = 4096
_HEADINGS = f"{'time':>12} {'x':>9} {'y':>9} {'angle':>8} {'scale':>7} {'confidence':>11}"


@click.command()
@click.argument("source", type=Path)
@click.option(
    "--backend", default="numpy", metavar="numpy|graded", help="The rate model or graded spikes."
)
@shared.runtime_option
@shared.precision_option
@click.option(
    "--calibration", type=Path, metavar="FILE", help="OpenCV's or Kalibr's YAML, or fx fy cx cy ..."
)
@click.option(
    "--mask", type=Path, metavar="FILE", help="A picture that is black where not to look."
)
@shared.packet_option
@shared.sensor_option
@shared.columns_option
@shared.time_unit_option
@click.option("--output", type=Path, metavar="FILE", help="Write the trajectory in TUM format.")
@shared.partition_option
@shared.board_option
@shared.host_option
@shared.io_option
@shared.seed_option
@shared.json_option
@shared.plot_option
def track(
    source: Path,
    backend: str,
    runtime: str | None,
    precision: str | None,
    calibration: Path | None,
    mask: Path | None,
    packet: int | None,
    sensor: str | None,
    columns: str | None,
    time_unit: str | None,
    output: Path | None,
    partition: str | None,
    board: str | None,
    host: str | None,
    io: str | None,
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
    shared.check_apart(
        {"the source": source, "--calibration": calibration, "--mask": mask}, output, plot
    )
    tracker = Tracker(
        calibration,
        backend=backend,
        runtime=runtime,
        precision=precision,
        sensor=None if sensor is None else shared.parse_size(sensor, "--sensor"),
        columns=columns,
        time_unit=time_unit,
        mask=mask,
        seed=seed,
        warn=complain,
        **shared.given(partition=partition, board=board, host=host, io=io),
    )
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
