"""``lava-hrn follow``."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lava_hrn.cli import groups
from lava_hrn.cli import options as shared
from lava_hrn.cli.output import complain, print_json, printable

if TYPE_CHECKING:
    from collections.abc import Callable

    from lava_hrn.analysis.result import Analysis
    from lava_hrn.plots.films import Paths

_HEADINGS = (
    f"{'time':>12} {'id':>5} {'x':>8} {'y':>8} {'angle':>6} {'scale':>6} {'visible':>8}  shape"
)


@click.command()
@click.argument("source", type=Path)
@groups.analyzer_options()
@groups.event_options
@click.option("--output", type=Path, metavar="FILE", help="Write the tracks as MOTChallenge text.")
@shared.json_option
@click.option(
    "--plot", type=Path, metavar="FILE", help="Draw the paths or, in a .gif or .mp4, the film."
)
def follow(
    source: Path,
    recipe: groups.Recipe,
    reading: groups.Reading,
    output: Path | None,
    as_json: bool,
    plot: Path | None,
) -> None:
    """Follow objects through frames or events, and give each an identity.

    SOURCE is a folder of frames, a list of "time path" lines, a video or an event file.
    """
    from lava_hrn.following import Follower, MOTFile

    shared.check_output("--output", output)
    shared.PathsInUse([source]).reserve(("--output", output), ("--plot", plot))
    events = reading.arguments()
    with ExitStack() as stack:
        writers = [_plotter(plot, stack)] if plot else []
        writers += [stack.enter_context(MOTFile(output)).write] if output else []
        follower = stack.enter_context(Follower(recipe.shapes.load(), **recipe.arguments()))
        for index, found in enumerate(follower.follow(source, warn=complain, **events)):
            for write in writers:
                write(found)
            _report(found, as_json, first=index == 0)


def _plotter(path: Path, stack: ExitStack) -> "Callable[[Analysis], None]":
    """What takes each frame. The file is finished with the `stack`, after Ctrl-C too."""
    from lava_hrn.plots.films import FILM_SUFFIXES, Paths, film_file

    if path.suffix.lower() in FILM_SUFFIXES:
        shared.check_output("--plot", path)
        return stack.enter_context(film_file(path))
    shared.check_plot(path)
    stack.callback(_draw, paths := Paths(), path)
    return paths.add


def _draw(paths: "Paths", path: Path) -> None:
    from matplotlib.figure import Figure

    from lava_hrn.plots.figures import save_figure
    from lava_hrn.plots.films import plot_paths

    if paths.last is not None:
        plot_paths(paths, (figure := Figure((8, 6), layout="constrained")).subplots())
        save_figure(figure, path)


def _report(found: "Analysis", as_json: bool, first: bool) -> None:
    from lava_hrn.analysis.result import label_of

    if as_json:
        print_json({"time": round(found.time or 0, 9), "objects": [o.to_dict() for o in found]})
        return
    lines = [_HEADINGS] * first + [
        f"{found.time:12.4f} {o.id:5} {o.x:8.1f} {o.y:8.1f} {o.angle:6.0f} {o.scale:6.2f} "
        f"{o.visible:8.0%}  {printable(label_of(o, found))}"
        for o in found
    ]
    print(*lines, sep="\n", end="\n" * bool(lines), flush=True)
