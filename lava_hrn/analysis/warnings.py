"""The sentences of `Analysis.warnings`."""

import math
from collections.abc import Sequence

_MOST_LISTED = 3

#: An (x, y) pixel of the image.
Place = Sequence[float]


def unexplained(places: Sequence[Place]) -> str:
    """For things that are no template, the largest first."""
    listed = ", ".join(map(_spelled, places[:_MOST_LISTED]))
    if len(places) == 1:
        return f"Something at {listed} is left unexplained."
    where = "at" if len(places) <= _MOST_LISTED else "the largest at"
    return f"{len(places)} things are left unexplained, {where} {listed}."


def other_scale(place: Place, name: str, scale: float, model: str) -> str:
    """For an object that is too large or too small for the range of scales."""
    wanted = min(math.ceil(11 * max(scale, 1 / scale)) / 10, 4)
    flags = "--model rigid " * (model == "translation") + f"--max-scale {wanted:g}"
    return (
        f"The thing at {_spelled(place)} is {name!r} at scale {scale:.2f}; {flags} would find it."
    )


def near_miss(place: Place, name: str, measure: str, value: float, least: float) -> str:
    """For the best of the matches that are not good enough."""
    return (
        f"Something at {_spelled(place)} is left unexplained: it resembles {name!r}, but its "
        f"{measure} of {value:.2f} is below {least:.2f}."
    )


def _spelled(place: Place) -> str:
    return f"({place[0]:.0f}, {place[1]:.0f})"
