"""The ``lava-hrn`` command. Commands import what they need when they run, so help is quick."""

import os
import sys

import typer

from lava_hrn import __version__
from lava_hrn.cli.analyze import analyze
from lava_hrn.cli.bench import bench, bench_epilog
from lava_hrn.cli.demo import demo
from lava_hrn.cli.fit import fit
from lava_hrn.cli.output import complain
from lava_hrn.cli.scene import scene
from lava_hrn.cli.track import track
from lava_hrn.cli.tune import tune
from lava_hrn.errors import HRNError, LimitError, ReadError, ValidationError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (analyze, track, scene, demo, bench, tune, fit):
    app.command(epilog=bench_epilog() if command is bench else None)(command)


@app.callback(invoke_without_command=True)
def options(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    """Find the shape, colour and pose of objects in images, and track a camera, with resonators."""
    if version:
        print(f"lava-hrn {__version__}")
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    """Exit with 2 if the options cannot be used, and with 1 if something else went wrong."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="lava-hrn")
    except HRNError as error:
        complain(str(error))
        sys.exit(2 if isinstance(error, ValidationError | ReadError | LimitError) else 1)
    except MemoryError:
        complain("there is not enough memory")
        sys.exit(1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
