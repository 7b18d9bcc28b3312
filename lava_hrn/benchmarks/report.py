"""The outcome of an experiment, with its intervals."""

import dataclasses
import json
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lava_hrn import __version__
from lava_hrn.errors import ReadError

if TYPE_CHECKING:
    from lava_hrn.analysis.result import Analysis

FORMAT_VERSION = 1
_FORMAT = "lava-hrn benchmark"


@dataclass(frozen=True)
class Share:
    """A proportion of `count` independent trials, with its 95% interval."""

    value: float
    low: float
    high: float
    count: int

    @staticmethod
    def of(outcomes: ArrayLike) -> "Share":
        """Wilson's interval. A row of outcomes is one scene; its objects are not independent,
        so only the scenes are counted, which errs on the wide side.
        """
        values = np.asarray(outcomes, float)
        count, share = len(values), float(values.mean())
        from scipy.stats import binomtest  # slow to import

        successes = round(share * count, 9)
        low, high = (
            binomtest(whole(successes), count).proportion_ci(method="wilson")
            for whole in (math.floor, math.ceil)
        )
        return Share(share, float(low.low), float(high.high), count)

    def __str__(self) -> str:
        return f"{self.value:.1%} ({100 * self.low:.1f}–{100 * self.high:.1f})"


@dataclass(frozen=True)
class Mean:
    """A mean of `count` independent values, with its 95% interval."""

    value: float
    low: float
    high: float
    count: int

    @staticmethod
    def of(samples: ArrayLike) -> "Mean":
        """Student's interval; a single value has none."""
        from scipy.stats import sem, t

        values = np.asarray(samples, float)
        mean, count = float(values.mean()), len(values)
        reach = float(t.ppf(0.975, count - 1) * sem(values)) if count > 1 else 0
        return Mean(mean, mean - reach, mean + reach, count)

    def __str__(self) -> str:
        return f"{_number(self.value)} ± {_number(self.high - self.value, 2)}"


Cell = Share | Mean | float | int | str


@dataclass(frozen=True)
class Panel:
    """A plot of some lines, each a list of (x, y), with the names of its axes."""

    title: str
    x: str
    y: str
    lines: dict[str, list[tuple[float, float]]]
    logarithmic: bool = True


@dataclass
class Report:
    """A table, what it was measured on, and the data for its plots.

    Attributes:
        rows: Each maps headings to cells. A heading that a row lacks is left blank.
        confusion: The shapes' names, and counts by true and found shape.
        curves: By label, the accuracy at each pass or head.
        panels: Any other plots.
        bars: By label, an accuracy.
        analyses: By title, recorded analyses to draw. They are not stored.
    """

    title: str
    rows: list[dict[str, Cell]]
    notes: list[str] = field(default_factory=list)
    confusion: tuple[Sequence[str], list[list[int]]] | None = None
    curves: dict[str, list[Share]] = field(default_factory=dict)
    curve_axis: str = "pass"
    panels: list[Panel] = field(default_factory=list)
    bars: dict[str, Share] = field(default_factory=dict)
    analyses: "dict[str, Analysis]" = field(default_factory=dict)

    def table(self) -> list[list[str]]:
        """A row of headings, then the rows as text."""
        headings = list(dict.fromkeys(heading for row in self.rows for heading in row))
        return [headings] + [[_text(row.get(h, "")) for h in headings] for row in self.rows]

    def to_dict(self) -> dict[str, Any]:
        """As ``lava-hrn bench --json`` prints it."""
        header = {
            "format": _FORMAT,
            "version": FORMAT_VERSION,
            "lava_hrn": __version__,
        }
        stored = dataclasses.asdict(dataclasses.replace(self, analyses={}))
        del stored["analyses"]
        return {**header, **stored}

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Report":
        """Read a file of what ``lava-hrn bench --json`` printed, in this or an earlier release."""
        try:
            stored = json.loads(Path(path).read_bytes())
            if stored["format"] != _FORMAT or stored["version"] > FORMAT_VERSION:
                raise ReadError(f"{path} is no benchmark file, or is from a newer lava-hrn")
            return Report(
                stored["title"],
                [{name: _cell(cell) for name, cell in row.items()} for row in stored["rows"]],
                stored["notes"],
                stored["confusion"] and tuple(stored["confusion"]),
                {label: [Share(**s) for s in curve] for label, curve in stored["curves"].items()},
                stored["curve_axis"],
                [Panel(**panel) for panel in stored.get("panels", [])],
                {label: Share(**share) for label, share in stored.get("bars", {}).items()},
            )
        except OSError as error:
            raise ReadError(f"{path} cannot be read: {error.strerror}") from error
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise ReadError(f"{path} is not a whole benchmark file ({error})") from error


def _cell(stored: Any) -> Cell:
    """A mean and a share are stored alike, but a share's interval is centred only at a half. There
    it is known by its width, to within the rounding of an odd count.
    """
    if not isinstance(stored, dict):
        return stored
    value, low, high, count = (stored[key] for key in ("value", "low", "high", "count"))
    if value == 0.5:
        is_share = abs(low - Share.of([value] * count).low) < 1e-4 + count % 2 / (2 * count)
    else:
        is_share = not math.isclose(value - low, high - value, abs_tol=1e-12)
    return Share(**stored) if is_share else Mean(**stored)


def _text(cell: Cell) -> str:
    if isinstance(cell, int):
        return f"{cell:,}"
    return _number(cell) if isinstance(cell, float) else str(cell)


def _number(value: float, digits: int = 3) -> str:
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"
