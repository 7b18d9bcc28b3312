"""The ``lava-hrn`` command. Commands import what they need when they run, so help is quick."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from lava_hrn import __version__
from lava_hrn.cli.analyze import analyze
from lava_hrn.cli.bench import bench, bench_epilog
from lava_hrn.cli.demo import demo
from lava_hrn.cli.fit import fit
from lava_hrn.cli.output import complain
from lava_hrn.cli.scene import scene
from lava_hrn.cli.selftest import selftest
from lava_hrn.cli.track import track
from lava_hrn.cli.tune import tune
from lava_hrn.errors import HRNError, LimitError, ReadError, ValidationError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (analyze, track, scene, demo, bench, tune, fit, selftest):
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
        with _ending_in_order():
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


@contextmanager
def _ending_in_order() -> Iterator[None]:
    """Have ``kill`` and a closed terminal end the command as Ctrl-C does, releasing a board."""
    own = os.getpid()

    def leave(number: int, frame: object) -> None:
        if os.getpid() != own:  # a forked worker has nothing to put in order
            os._exit(128 + number)
        raise SystemExit(128 + number)

    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
