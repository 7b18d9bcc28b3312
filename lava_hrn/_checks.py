"""Argument checks that raise `ValidationError`."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import TypeVar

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


def check_choice(name: str, value: T, choices: Collection[T]) -> T:
    """Return `value` if it is one of `choices`."""
    if value in tuple(choices):
        return value
    raise ValidationError(name, f"must be one of {', '.join(map(str, choices))}, not {value!r}")
