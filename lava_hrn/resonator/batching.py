"""Writing a search for one image, and running it on many in batches.

The network and the measurements are much faster on a batch. A search therefore awaits each such
step, and `run_together` gathers what all searches are waiting for. No event loop is involved.
"""

import itertools
import types
from collections.abc import Callable, Coroutine, Generator, Sequence
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")


@types.coroutine
def batched(step: Callable[[list[T]], list[R]], items: list[T]) -> Generator[Any, Any, list[R]]:
    """Await ``step(items)``, which is done in one call with the items of other searches."""
    return (yield step, items) if items else []


def run_together(searches: Sequence[Coroutine[Any, Any, R]]) -> list[R]:
    """The result of each search.

    Example:
        >>> def squares(numbers):
        ...     print("called with", numbers)
        ...     return [number**2 for number in numbers]
        >>> async def total(numbers):
        ...     return sum(await batched(squares, numbers))
        >>> run_together([total([1, 2]), total([3])])
        called with [1, 2, 3]
        [5, 9]
    """
    results: dict[int, R] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(searches)))
    waiting: dict[Callable[[list[Any]], list[Any]], dict[int, list[Any]]] = {}
    while True:
        for index, reply in replies.items():
            try:
                step, items = searches[index].send(reply)
            except StopIteration as end:
                results[index] = end.value
            else:
                waiting.setdefault(step, {})[index] = items
        if not waiting:
            break
        # The step that most searches wait for goes first, and the others' batches grow meanwhile.
        step = max(waiting, key=lambda step: len(waiting[step]))
        requests = waiting.pop(step)
        outputs = iter(step([item for items in requests.values() for item in items]))
        replies = {i: list(itertools.islice(outputs, len(items))) for i, items in requests.items()}
    return [results[index] for index in range(len(searches))]
