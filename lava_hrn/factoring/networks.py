"""From codebooks to a `Network`: the choice of a rule for each factor."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lava_hrn._checks import check_number
from lava_hrn.errors import ValidationError
from lava_hrn.factoring import planning
from lava_hrn.factoring.blocks import BlockCodebook, block_rules
from lava_hrn.factoring.codebooks import MatrixCodebook, look_random
from lava_hrn.factoring.rules import Corrected
from lava_hrn.resonator.memory import Memory
from lava_hrn.resonator.network import Factor, Network
from lava_hrn.resonator.rules import Rule
from lava_hrn.vsa.codebooks import Codebook

#: For spike timing, which has no inhibition.
_PHASOR_RULE = Rule(exponent=2)


@dataclass(frozen=True)
class Choice:
    """The arguments of `factorize` that choose the rule."""

    backend: str = "numpy"
    rule: Rule | None = None
    threshold: float | str | None = "auto"
    fatigue: float | None = None
    noise: float = 0.0

    def __post_init__(self) -> None:
        if not (self.rule is None or isinstance(self.rule, Rule)):
            raise ValidationError("rule", "must be a Rule; for a function, Rule(activation=...)")
        check_number("noise", self.noise, 0, 100)
        if self.threshold not in ("auto", None):
            check_number("threshold", self.threshold, 0, 10)
        if self.fatigue is not None:
            check_number("fatigue", self.fatigue, 0, 100)
        if self.given and (self.rule or self.backend != "numpy"):
            where = "a rule that is given" if self.rule else f"the {self.backend} backend"
            raise ValidationError(self.given[0], f"does not apply to {where}")

    @property
    def given(self) -> list[str]:
        """The arguments of the built-in rules that are not at their defaults."""
        return [n for n in ("threshold", "fatigue", "noise") if vars(self)[n] != getattr(Choice, n)]


class Planned(NamedTuple):
    """A network, about how many `iterations` a solution takes, and whether its search has no
    memory. Such a search loses nothing by a new start, and one that has been trapped gets free.
    """

    network: Network
    iterations: float
    is_memoryless: bool


def make_network(books: list[MatrixCodebook], choice: Choice, terms: int = 1) -> Planned:
    """The network for inputs that are sums of so many `terms`."""
    sizes, numbers = tuple(map(len, books)), books[0].numbers
    thresholds, iterations = planning.plan(sizes, numbers / terms)
    blocks = [book for book in books if isinstance(book, BlockCodebook)]
    in_rates = choice.backend == "numpy"
    is_memoryless, rules = not in_rates, list[Rule]()
    if choice.rule or choice.backend == "phasor":
        rules += [choice.rule or _PHASOR_RULE] * len(books)
    elif choice.backend == "graded":
        rules += planning.for_spikes(sizes, numbers, terms)
    elif blocks and choice.given in ([], ["noise"]):
        sparse = block_rules(blocks, terms)
        rules += (replace(rule, noise=rule.noise + choice.noise) for rule in sparse)
        shares = [rule.active / size for rule, size in zip(sparse, sizes, strict=True)]
        iterations = planning.expected_iterations(shares)
    elif choice.fatigue is None and choice.threshold is not None and look_random(books):
        given = [t if choice.threshold == "auto" else choice.threshold for t in thresholds]
        rules += (Corrected(noise=choice.noise, threshold=float(each)) for each in given)
        is_memoryless = True
    else:
        changes = {name: getattr(choice, name) for name in choice.given}
        is_complex = np.iscomplexobj(books[0].table)
        rules += (replace(planning.projected(size, is_complex), **changes) for size in sizes)
    if not (in_rates or all(book.table.any() for book in books)):
        raise ValidationError("codebooks", "must each hold more than zeros to run in spikes")
    factors = [
        Factor(str(k), book if in_rates else Codebook(book.table), rule)
        for k, (book, rule) in enumerate(zip(books, rules, strict=True))
    ]
    [size] = books[0].shape
    # A graded binding needs an operand.
    ones = [Memory("one", np.ones(size))] if choice.backend == "graded" and len(books) == 1 else []
    return Planned(Network(size, factors, memories=ones), iterations, is_memoryless)
