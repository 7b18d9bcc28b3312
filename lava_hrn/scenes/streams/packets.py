"""Cutting a stream of events into packets, each of which shows the scene at one moment."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from lava_hrn.errors import ReadError
from lava_hrn.scenes.streams.events import Events, join

#: Activity is counted in about this many square blocks, of at least so many pixels a side.
_BLOCKS, _LEAST_BLOCK = 2800, 4
#: A packet is full when its clustering reaches this: its edges have swept that share of a block.
_CLUSTERED = 0.5
#: One crowded block is not a scene.
_LEAST_PAIRS = 2000
#: Dense texture never clusters so much. It is full when this share of the pixels has fired.
_DENSE = 0.25
#: A packet has at least so many events, and at most so many for each pixel.
_LEAST_EVENTS, _MOST_FOR_A_PIXEL = 200, 4
#: The sizes that are tried begin this far below the last packet's, and grow by the second factor.
_SHRINKING, _GROWTH = 0.7, 1.2


def packets(stream: Iterable[Events], count: int | None = None) -> Iterator[Events]:
    """Packets of `count` events or, by default, of as many as it takes for edges to stand out.

    They do not depend on how `stream` is divided. What is left at its end, or at an error, is a
    packet too, unless it is less than half of one. By default events of the same time stay
    together, since a simulator sends those row by row, and a part of them is a stripe.
    """
    waiting: list[Events] = []
    wanted, last, available, failure = count or _LEAST_EVENTS, 0, 0, None
    try:
        for part in stream:
            waiting.append(part)
            available += len(part)
            if available < wanted:
                continue
            events = join(waiting)
            while len(events) >= wanted and (end := count or _end_of_moment(events, wanted)):
                if count or _is_full(events[:end]):
                    yield events[:end]
                    events, last = events[end:], end
                    wanted = count or max(round(_SHRINKING * last), _LEAST_EVENTS)
                else:
                    wanted = round(_GROWTH * end)
            waiting, available = [events], len(events)
    except ReadError as error:
        failure = error
    if available and 2 * available >= last:
        yield join(waiting)
    if failure:
        raise failure


def _end_of_moment(events: Events, count: int) -> int:
    """How many there are up to the last that has the time of this one; 0 if more may come."""
    most = count + _MOST_FOR_A_PIXEL * events.size[0] * events.size[1]
    for ahead in (count + _LEAST_EVENTS, most):  # most moments are short
        if (later := events.t[count:ahead] != events.t[count - 1]).any():
            return count + int(later.argmax())
    return most if len(events) >= most else 0


def _is_full(events: Events) -> bool:
    """Pixels that fire by chance are spread evenly, and those on an edge fire side by side.

    The clustering is the share of a block that has fired, less that of the whole sensor. Blocks
    count by their pairs of such pixels, so noise hardly dilutes it, and a hot pixel adds nothing.
    """
    height, width = events.size
    side = max(round(math.sqrt(height * width / _BLOCKS)), _LEAST_BLOCK)
    fired = np.zeros(height * width, bool)
    fired[events.y * width + events.x] = True
    y, x = np.divmod(np.flatnonzero(fired), width)
    if len(x) >= _DENSE * fired.size or len(events) >= _MOST_FOR_A_PIXEL * fired.size:
        return True
    blocks = np.bincount(y // side * -(-width // side) + x // side)
    pairs = blocks * (blocks - 1.0)
    crowd = pairs @ blocks / max(pairs.sum(), _LEAST_PAIRS)
    return bool(crowd / side**2 - len(x) / fired.size >= _CLUSTERED)
