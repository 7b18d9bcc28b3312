"""``lava-hrn learn``."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lava_hrn._files import check_empty
from lava_hrn.cli import groups
from lava_hrn.cli import options as shared
from lava_hrn.cli.output import complain, print_json, printable, progress_bar
from lava_hrn.errors import ValidationError

if TYPE_CHECKING:
    from lava_hrn.learning import Round


@click.command()
@click.argument("source", type=Path)
@click.argument("output", type=Path)
@click.option(
    "--count", type=click.IntRange(1), metavar="N", help="The most new shapes. [default: all]"
)
@click.option(
    "--size", type=int, metavar="N", help="A shape's longest side. [default: from the scenes]"
)
@groups.analyzer_options(letters="none")
@groups.event_options
@shared.json_option
@shared.plot_option
def learn(
    source: Path,
    output: Path,
    count: int | None,
    size: int | None,
    recipe: groups.Recipe,
    reading: groups.Reading,
    as_json: bool,
    plot: Path | None,
) -> None:
    """Learn templates from scenes with no labels.

    SOURCE is a folder of images, or any source of track. OUTPUT is a new folder, for analyze
    --templates. Given --templates or --letters, it learns only what those leave unexplained.
    """
    from lava_hrn.scenes.templates import Templates
    from lava_hrn.scenes.writing import entries_for

    check_empty("OUTPUT", output)
    shared.check_plot(plot)
    if plot and (os.path.lexists(plot) or output.resolve() in plot.resolve().parents):
        raise ValidationError("--plot", f"must be a new file outside OUTPUT, not {plot}")
    known = recipe.shapes.load() if shared.given(**vars(recipe.shapes)) else None
    entries_for(known.variants if known else {})  # refuses names that cannot be written
    options = recipe.arguments() | reading.arguments() | {"count": count, "size": size}
    rounds: list[Round] = []
    try:
        with progress_bar("learning") as show:

            def note(latest: "Round") -> None:
                rounds.append(latest)
                show(latest.number, latest.expected)

            show(0, 1)
            Templates.from_scenes(source, known=known, progress=note, warn=complain, **options)
    finally:  # after Ctrl-C too
        if rounds:
            _finish(rounds, output, len(known or ()), as_json, plot)


def _finish(
    rounds: "list[Round]", output: Path, known: int, as_json: bool, plot: Path | None
) -> None:
    """Write the last round's templates, if it has any."""
    last = rounds[-1]
    if last.number < last.expected:
        written = (
            "these are the templates so far" if last.templates else "there are no templates yet"
        )
        complain(f"learning had not finished after round {last.number}; {written}")
    if last.templates is None:
        return
    last.templates.save(output)
    names = last.templates.names
    if as_json:
        state = {"rounds": last.number, "unexplained": round(last.unexplained, 4)}
        print_json({"output": str(output), "templates": names, "new": names[known:], **state})
    else:
        print(
            f"Wrote {len(names)} template{'s' * (len(names) > 1)}"
            + f", {len(names) - known} of them new," * bool(known)
            + f" to {printable(str(output))}. {last.unexplained:.0%} of the ink is unexplained."
        )
    if plot:
        from lava_hrn.plots.figures import save_figure
        from lava_hrn.plots.learning import learning_overview

        save_figure(learning_overview(rounds), plot)
