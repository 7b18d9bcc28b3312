"""What the finder asks of a network and its retina, and the account of what that costs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from lava_hrn.analysis.candidates import Candidate
from lava_hrn.resonator.solution import Solution

#: Called with the number of tiles that the network has seen, and the number known so far.
Progress = Callable[[int, int], None]
#: Pixels of tiles that are given to a network at once.
BATCH_PIXELS = 530_000


@dataclass
class Request:
    """The options of one search. A `count` of None means that the number of objects is unknown.

    A `quick` search does not look for missed shapes by their edges. Without `warn`, no time is
    spent on saying what is left unexplained. Ink below the contrast `faintest` is ignored.
    """

    count: int | None
    seed: int
    record: bool = False
    progress: Progress = lambda *_: None
    quick: bool = False
    warn: bool = True
    faintest: float = 0
    _seen: int = 0
    _known: int = 0

    def expect(self, tiles: int) -> None:
        """Note that the network will see so many more tiles."""
        self._known += tiles

    def report(self, tiles: int) -> None:
        """Note that it has seen some of them."""
        self._seen += tiles
        self.progress(self._seen, self._known)


@dataclass
class Effort:
    """What the networks have spent on one image; see `Analysis`."""

    runs: int = 0
    iterations: int = 0
    recorded: list[Solution] = field(default_factory=list)

    def add(self, solution: Solution, rows: int | slice = slice(None)) -> None:
        """Count some rows of a solution."""
        self.runs += int(solution.runs[rows].sum())
        self.iterations += int(solution.total_iterations[rows].sum())


class Verdicts(NamedTuple):
    """What becomes of measured candidates: kept, rejected, or to be measured again."""

    kept: list[Candidate]
    rejected: list[Candidate]
    again: list[Candidate]


class Search(Protocol):
    """A network at work on one image.

    Attributes:
        joint: Its candidates explain the image together, so they may overlap each other, and each
            proposal takes the place of the one before.
    """

    joint: bool

    async def propose(self, found: Sequence[Candidate]) -> list[Candidate]:
        """The network's next candidates, given the objects so far. None if it has no more."""

    def view(self, candidate: Candidate) -> Any:
        """What a candidate is to be measured on: a `Patch` of pixels, or a `Layer`."""

    async def explain(
        self, measured: Sequence[Candidate], is_good: Callable[[Candidate], bool]
    ) -> Verdicts:
        """Take back the measured candidates, and decide on each."""
