"""Printing. Names are text: nothing in them is read as markup or sent as a control code."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TextIO

from lava_hrn.errors import WriteError


class Output:
    """Standard output, whose faults are errors that name it. A reader that has gone is none."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        """As a file's."""
        with self._naming_faults():
            return self._stream.write(text) if text != "" else 0  # Click probes with that

    def flush(self) -> None:
        """As a file's."""
        with self._naming_faults():
            self._stream.flush()

    @contextmanager
    def _naming_faults(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Python flushes once more as it exits, and would report the fault again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            if isinstance(error, BrokenPipeError):
                raise SystemExit(1) from None
            raise WriteError(f"cannot write to standard output: {error.strerror}") from error


def printable(text: str) -> str:
    """`text`, with its control characters spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def complain(message: str) -> None:
    """One line on standard error."""
    if sys.stderr:  # without one, `print` would use standard output
        print(f"lava-hrn: {printable(message)}", file=sys.stderr)


def print_json(document: Any) -> None:
    """One line on standard output."""
    print(json.dumps(document), flush=True)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first row holds the headings. Nothing is cut short, however narrow the terminal."""
    from rich.cells import cell_len

    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    lines = [
        "   ".join(
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        )
        for row in cells
    ]
    dash = "─" if "utf" in (sys.stdout.encoding or "utf").lower() else "-"
    print(lines[0], dash * cell_len(lines[0]), *lines[1:], sep="\n", flush=True)


@contextmanager
def progress_bar(title: str, after: float = 0) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that draws on standard error, if that is a terminal.

    Nothing is drawn for the first `after` seconds.
    """
    began = time.monotonic()
    bars: list[Any] = []
    with ExitStack() as stack:

        def show(done: int, total: int) -> None:
            if not bars and time.monotonic() - began >= after and _on_terminal():
                bars.append(stack.enter_context(_bar(title)))
            for bar in bars:
                bar.update(bar.task_ids[0], completed=done, total=total, refresh=True)

        yield show


def _on_terminal() -> bool:
    """As Rich decides it, without the time that it takes to import."""
    return bool(sys.stderr and sys.stderr.isatty()) or bool(
        {"FORCE_COLOR", "TTY_COMPATIBLE"} & os.environ.keys()
    )


def _bar(title: str) -> Any:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    # Without a thread of its own to refresh it, it is safe for Lava to fork meanwhile.
    bar = Progress(
        console=console, transient=True, auto_refresh=False, disable=not console.is_terminal
    )
    bar.add_task(escape(title))
    return bar
