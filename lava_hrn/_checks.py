"""Argument checks that raise `ValidationError`."""

import difflib
import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from lava_hrn.errors import ValidationError

T = TypeVar("T")


def _bounds(low: float, high: float) -> str:
    if high == math.inf:
        return "" if low == -math.inf else f" of at least {low:g}"
    return f" from {low:g} to {high:g}"


def check_int(name: str, value: object, low: float = 1, high: float = math.inf) -> int:
    """Return `value` if it is a whole number from `low` to `high`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    raise ValidationError(name, f"must be a whole number{_bounds(low, high)}, not {value!r}")


def check_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` if it is a finite number from `low` to `high`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and low <= number <= high:
            return number
    raise ValidationError(name, f"must be a number{_bounds(low, high)}, not {value!r}")


def check_array(name: str, value: ArrayLike, ndim: int = 1) -> np.ndarray:
    """Return `value` as an array, if it has `ndim` axes and holds finite numbers."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValidationError(name, f"must be a {ndim}-D array of numbers: {error}") from error
    if array.ndim != ndim or not array.size or array.dtype.kind not in "iufc":
        raise ValidationError(
            name, f"must be a {ndim}-D array of numbers, not {array.shape} of {array.dtype}"
        )
    if not np.isfinite(array).all():
        raise ValidationError(name, "must be finite")
    return array if array.dtype.kind in "fc" else array.astype(float)


def check_choice(name: str, value: T, choices: Collection[T]) -> T:
    """Return `value` if it is one of `choices`."""
    if value in tuple(choices):
        return value
    raise ValidationError(name, f"must be one of {', '.join(map(str, choices))}, not {value!r}")


def check_keywords(given: Iterable[str], known: Collection[str], owner: str) -> None:
    """Refuse a keyword that is not `known`, and name the nearest that is."""
    for keyword in given:
        if keyword not in known:
            nearest = difflib.get_close_matches(keyword, known, 1)
            advice = f"; did you mean {nearest[0]}?" if nearest else ""
            raise ValidationError(keyword, f"is not an argument of {owner}{advice}")


def check_sides(name: str, value: Any) -> tuple[int, int]:
    """A picture's ``(height, width)``."""
    if np.shape(value) != (2,):
        raise ValidationError(name, f"must be (height, width), not {value!r}")
    return check_int(name, value[0]), check_int(name, value[1])
