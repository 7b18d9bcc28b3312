"""Results as other programs read them: a table in CSV, and masks as a grey PNG."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from PIL import Image

from lava_hrn.scenes.objects import SceneObject

COLUMNS = (
    *("index", "shape", "variant", "color", "red", "green", "blue", "x", "y", "angle", "scale"),
    *("tilt", "tilt_axis", "mirrored", "score", "confidence", "overruled", "visible", "hidden_by"),
)
#: A spreadsheet takes text that begins with one of these for a formula.
_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n")


def object_rows(objects: Sequence[SceneObject]) -> list[list[Any]]:
    """For each object, the `COLUMNS` and then its `factors`."""
    rows = []
    for index, item in enumerate(objects):
        fields = item.to_dict() | {"index": index, "hidden_by": " ".join(map(str, item.hidden_by))}
        fields |= zip(("red", "green", "blue"), fields.get("rgb", ()), strict=False)
        rows.append([*map(fields.get, COLUMNS), *fields.get("factors", {}).values()])
    return rows


def as_csv(rows: Iterable[Sequence[Any]]) -> bytes:
    """In UTF-8. Text that looks like a formula gets an apostrophe before it.

    Example:
        >>> as_csv([["=1+1", -2.5, None, "a,b"]])
        b'\\'=1+1,-2.5,,"a,b"\\r\\n'
    """
    text = io.StringIO()
    csv.writer(text).writerows([*map(_as_text, row)] for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def as_png(labels: np.ndarray) -> bytes:
    """In 8 bits if that holds them, or else in 16."""
    file, depth = io.BytesIO(), np.uint8 if labels.max() < 256 else np.uint16
    Image.fromarray(labels.astype(depth)).save(file, "PNG")
    return file.getvalue()


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA) else cell
