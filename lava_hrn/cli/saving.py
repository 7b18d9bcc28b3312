"""The files that ``analyze`` writes beside what it prints."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from lava_hrn._files import write_whole
from lava_hrn.analysis.exporting import COLUMNS, as_csv
from lava_hrn.cli.options import PathsInUse, check_output
from lava_hrn.errors import ValidationError

if TYPE_CHECKING:
    from lava_hrn.cli.searching import Outcome


class Saver(ExitStack):
    """Writes the `table` and the `masks` of some images, within a ``with`` block.

    Whatever would overwrite an input, or another output, is refused at once. The masks of the
    recordings that are `numbered` get their packet's number, as in ``name-0.png``.
    """

    def __init__(
        self,
        table: Path | None,
        masks: Path | None,
        plot: Path | None,
        names: Sequence[str],
        numbered: Iterable[str],
    ) -> None:
        super().__init__()
        self._table, self._masks, self._packets = table, masks, dict.fromkeys(numbered, 0)
        check_output("--csv", table)
        if masks and masks.exists() and not masks.is_dir():
            raise ValidationError("--masks", f"must name a folder, not the file {masks}")
        images = {(os.path.realpath(name), Path(name).stem) for name in names if masks}
        if twice := [stem for stem, count in Counter(s for _, s in images).items() if count > 1]:
            raise ValidationError("--masks", f"would write {twice[0]}.png for several images")
        outputs = [("--masks", masks / f"{stem}.png") for _, stem in images if masks]
        self._paths = PathsInUse(names)
        self._paths.reserve(("--csv", table), ("--plot", plot), *outputs)

    def __enter__(self) -> "Saver":
        if self._table:
            self._file = self.enter_context(write_whole(self._table))
            self._file.write(as_csv([["image", "time", *COLUMNS]]))
        return self

    def __exit__(self, kind: type[BaseException] | None, *exception: object) -> bool:
        """After Ctrl-C or ``kill`` the table has the images so far."""
        details = (
            (None, None, None) if kind in (KeyboardInterrupt, SystemExit) else (kind, *exception)
        )
        return bool(super().__exit__(*details))  # type: ignore[arg-type]

    def add(self, name: str, outcome: "Outcome") -> None:
        """Write what was found in one image or packet."""
        if self._table:
            self._file.write(as_csv([name, outcome.time, *row] for row in outcome.rows))
        if self._masks:
            stem = Path(name).stem
            if name in self._packets:
                stem += f"-{self._packets[name]}"
                self._packets[name] += 1
                self._paths.reserve(("--masks", self._masks / f"{stem}.png"))
            with write_whole(self._masks / f"{stem}.png") as file:
                file.write(outcome.masks)
