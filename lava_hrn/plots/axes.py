"""What the plots share."""

from typing import Any

from matplotlib.axes import Axes

#: For text that a user wrote: a name between dollar signs is not mathematics.
LITERAL: dict[str, Any] = {"parse_math": False}


def current(ax: Axes | None) -> Axes:
    """`ax`, or else pyplot's current axes. pyplot is not imported until then."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.gca()
