"""Followed objects as MOTChallenge text, which py-motmetrics and TrackEval read."""

import os

from lava_hrn._files import GrowingFile
from lava_hrn.analysis.result import Analysis
from lava_hrn.scenes.rendering import draw_mask


class MOTFile(GrowingFile):
    """Writes each frame as it comes, so the file is whole however the program ends.

    A line is ``frame, id, left, top, width, height, score, -1, -1, -1``. As that format has it,
    frames and pixels are counted from 1, and there is no header. The box is that of the object's
    whole mask, as far as it lies in the image.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path)
        self._frame = 0

    def write(self, found: Analysis) -> None:
        """Add the next frame. Where times are indices, they give its number."""
        self._frame = found.time + 1 if isinstance(found.time, int) else self._frame + 1
        lines = ""
        for item in found:
            (rows, columns), mask = draw_mask(found.templates, item, found.image.shape[:2])  # type: ignore[arg-type]
            y, x = mask.nonzero()
            if len(x):
                box = (
                    columns.start + x.min() + 1,
                    rows.start + y.min() + 1,
                    x.max() - x.min() + 1,
                    y.max() - y.min() + 1,
                )
                lines += (
                    f"{self._frame},{item.id},{','.join(map(str, box))},{item.score:.3f},-1,-1,-1\n"
                )
        self.append(lines)
