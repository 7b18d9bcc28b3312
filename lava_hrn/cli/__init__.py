"""The ``lava-hrn`` command. Commands import what they need when they run, so help is quick."""

import atexit
import difflib
import gc
import importlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

import click

from lava_hrn import __version__
from lava_hrn.cli.output import Output, complain
from lava_hrn.errors import HRNError, LimitError, ReadError, ValidationError, WriteError

#: Each is the function of that name in the module of that name.
_COMMANDS = [
    "analyze",
    "follow",
    "learn",
    "track",
    "scene",
    "templates",
    "demo",
    "bench",
    "tune",
    "fit",
    "export",
    "selftest",
]


class _Commands(click.Group):
    """Imports only the command that is run."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return _COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return getattr(importlib.import_module(f"lava_hrn.cli.{cmd_name}"), cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            raise SystemExit(128 + signal.SIGINT) from None

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in _COMMANDS and (near := difflib.get_close_matches(args[0], _COMMANDS)):
            ctx.fail(f"No such command {args[0]!r}. Did you mean {near[0]!r}?")
        return super().resolve_command(ctx, args)


@click.group(cls=_Commands, context_settings={"show_default": True, "max_content_width": 100})
@click.version_option(__version__, message="lava-hrn %(version)s", help="Print the version.")
def app() -> None:
    """Find, follow and learn objects, and track a camera, with resonator networks."""


def main(arguments: list[str] | None = None) -> None:
    """Exit with 2 if the options cannot be used, and with 1 if something else went wrong."""
    if arguments is None:  # the process is ours
        # Python's collector would take a fifth of a short run: during imports, and at the exit.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        if sys.stdout is None:
            raise WriteError("cannot write to standard output: it is closed")
        with _ending_in_order(), redirect_stdout(Output(sys.stdout)):
            try:
                app(arguments, prog_name="lava-hrn")
            finally:
                sys.stdout.flush()
    except HRNError as error:
        complain(str(error))
        sys.exit(2 if isinstance(error, ValidationError | ReadError | LimitError) else 1)
    except MemoryError:
        complain("there is not enough memory")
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
