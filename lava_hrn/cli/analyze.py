"""``lava-hrn analyze``."""

import os
import pickle
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import groupby, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lava_hrn.cli import groups
from lava_hrn.cli import options as shared
from lava_hrn.cli.output import complain, print_json, print_table, printable
from lava_hrn.errors import HRNError, LimitError, ReadError, ValidationError

if TYPE_CHECKING:
    from lava_hrn.analysis.analyzer import Analyzer
    from lava_hrn.analysis.result import Analysis
    from lava_hrn.cli.searching import Outcome

_MOST_PLOTTED = 12


@click.command()
@click.argument("images", nargs=-1, required=True, metavar="IMAGE...")
@groups.analyzer_options()
@click.option("--objects", default="auto", metavar="N|auto", help="How many to find.")
@groups.event_options
@click.option(
    "--all-packets", is_flag=True, help="Search all of an event file, not only its first packet."
)
@shared.workers_option
@shared.scheduler_option
@shared.json_option
@shared.plot_option
@click.option("--csv", "table", type=Path, metavar="FILE", help="Write a row for each object.")
@click.option("--masks", type=Path, metavar="DIR", help="Write where each object shows, as PNGs.")
def analyze(
    images: tuple[str, ...],
    recipe: groups.Recipe,
    objects: str,
    reading: groups.Reading,
    all_packets: bool,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
    plot: Path | None,
    table: Path | None,
    masks: Path | None,
) -> None:
    """Find the objects in each image.

    An IMAGE may also be a folder of images, or an event file.
    """
    from lava_hrn.analysis.analyzer import Analyzer
    from lava_hrn.cli.saving import Saver
    from lava_hrn.cli.searching import Form, Search
    from lava_hrn.scenes.streams.sources import is_event_file
    from lava_hrn.workers import Workers, usable_cores

    if objects != "auto" and not (objects.isdecimal() and len(objects) < 10 and int(objects)):
        raise ValidationError("--objects", f"must be auto or a number from 1, not {objects!r}")
    shared.check_plot(plot)
    sources = list(_expand(images))
    names, events = [name for name, _ in sources], reading.arguments()
    recordings = {name for name, _ in sources if is_event_file(name)}
    if (events or all_packets) and not recordings:
        raise ValidationError(
            "--packet, --all-packets, --sensor, --columns and --time-unit", "are for event files"
        )
    if masks and recipe.shapes.folder and masks.resolve() == recipe.shapes.folder.resolve():
        raise ValidationError("--masks", "must not be the folder of the templates")
    saver = Saver(table, masks, plot, names, recordings if all_packets else ())
    form = Form(as_json, bool(table), bool(masks))
    on_lava = recipe.machine.backend != "numpy" and recipe.machine.runtime in (
        None,
        "lava",
        "loihi",
    )
    if on_lava and (scheduler or (workers or 1) > 1):
        raise ValidationError(
            "--workers and --scheduler", "need the numpy backend, or --runtime direct or stock"
        )
    if workers or not scheduler:
        workers = 1 if on_lava else min(workers or usable_cores(), len(sources))
    pool = Workers(workers, scheduler, inherit=True)
    build = partial(Analyzer, recipe.shapes.load(), **recipe.arguments())
    count = objects if objects == "auto" else int(objects)
    search = Search(pickle.dumps(build), count, form, os.getcwd() if scheduler else "")  # noqa: PTH109
    plotted: dict[str, Analysis] = {}

    def singly(name: str) -> "Iterator[Outcome | str]":
        """A recording, or an image that is to be plotted, searched in this process."""
        results = _try(analyzer, name, count, has_room(), events)
        for result in results if all_packets else islice(results, 1):
            if not isinstance(result, str) and has_room():
                plotted[_title(name, result.time)] = result
            yield result if isinstance(result, str) else form.outcome(result)

    def has_room() -> bool:
        return plot is not None and len(plotted) < _MOST_PLOTTED

    def outcomes() -> "Iterator[tuple[str, Outcome | str]]":
        for apart, group in groupby(sources, lambda one: bool(one[1]) or one[0] in recordings):
            for name, problem in group:
                if apart or has_room():
                    yield from ((name, each) for each in ([problem] if problem else singly(name)))
                else:  # this takes the rest of the group
                    rest = [name, *(name for name, _ in group)]
                    found = search.outcomes(rest, pool, singly=recipe.machine.backend != "numpy")
                    yield from zip(rest, found, strict=True)

    failed = False
    with closing(search), pool, saver:
        analyzer = search.analyzer()
        for name, outcome in outcomes():
            _report(name, outcome, as_json)
            if isinstance(outcome, str):
                failed = True
            else:
                saver.add(name, outcome)
    if plot and plotted:
        from lava_hrn.plots.figures import overview, save_figure

        save_figure(overview(plotted), plot)
        if len(plotted) == _MOST_PLOTTED < len(sources):
            complain(f"{plot} shows the first {_MOST_PLOTTED} images")
    raise SystemExit(int(failed))


def _expand(images: Iterable[str]) -> Iterator[tuple[str, str | None]]:
    """Each image's name, and for a folder that cannot be listed, why."""
    from lava_hrn.scenes.reading import list_images

    for name in images:
        try:
            paths = list_images(name) if os.path.isdir(name) else [name]  # noqa: PTH112
        except HRNError as error:
            yield name, str(error)
        else:
            yield from ((str(path), None) for path in paths)


def _try(
    analyzer: "Analyzer", name: str, count: int | str, record: bool, events: dict[str, Any]
) -> "Iterator[Analysis | str]":
    """The analysis of an image or those of a recording's packets, or why there is none."""
    from lava_hrn.cli.searching import tile_progress
    from lava_hrn.scenes.streams.sources import is_event_file

    try:
        if is_event_file(name):
            yield from analyzer.analyze_events(name, count, record=record, warn=complain, **events)
            return
        with tile_progress(name) as progress:
            result = analyzer.analyze(name, count, record=record, progress=progress)
        yield result
    except (ReadError, LimitError) as error:
        yield str(error)
    except MemoryError:
        yield f"{name} does not fit in memory"


def _title(name: str, time: float | None) -> str:
    return printable(name) + ("" if time is None else f" at {time:.4f} s")


def _report(name: str, outcome: "Outcome | str", as_json: bool) -> None:
    if isinstance(outcome, str):
        if as_json:
            print_json({"image": name, "error": outcome})
        else:
            complain(outcome)
        return
    objects, count, warnings, time, *_ = outcome
    if as_json:
        notes = {"warnings": list(warnings)} if warnings else {}
        when = {} if time is None else {"time": round(time, 9)}
        print_json({"image": name, **when, "objects": objects, **notes})
    else:
        print(f"{_title(name, time)}: {count or 'no'} object{'' if count == 1 else 's'}")
        if count:
            print_table(objects)
        for note in warnings:
            print(printable(note))
