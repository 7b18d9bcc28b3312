"""Output files that are written whole or not at all, or that grow by whole lines."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

from lava_hrn.errors import ValidationError, WriteError

FileT = TypeVar("FileT", bound="GrowingFile")


@contextmanager
def write_whole(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of `path` only if the block succeeds."""
    target = Path(path)
    draft = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
        draft.replace(target)
    except OSError as error:
        raise WriteError(f"cannot write {target}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def check_empty(argument: str, folder: str | os.PathLike[str]) -> None:
    """Refuse a folder that has anything in it, or that cannot be made."""
    path = Path(folder).absolute()
    there = next(each for each in (path, *path.parents) if os.path.lexists(each))
    if not (there.is_dir() and os.access(there, os.R_OK | os.W_OK)):
        raise ValidationError(argument, f"must be a folder that can be written, not {folder}")
    if there == path and any(path.iterdir()):
        raise ValidationError(argument, f"must be a new or an empty folder, not {folder}")


class GrowingFile:
    """A text file that is whole however the program ends. An older one stays until it has text."""

    def __init__(self, path: str | os.PathLike[str], header: str = "") -> None:
        self._path, self._header = Path(path), header
        self._file: BinaryIO | None = None

    def append(self, lines: str) -> None:
        """Write them at once."""
        try:
            if self._file is None:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._file, lines = self._path.open("wb", buffering=0), self._header + lines
            self._file.write(lines.encode())
        except OSError as error:
            raise WriteError(f"cannot write {self._path}: {error.strerror or error}") from error

    def close(self) -> None:
        """Closing twice is harmless."""
        if self._file:
            self._file.close()

    def __enter__(self: FileT) -> FileT:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
