"""`Exclusions` in neurons: which codewords a restart may use."""

import numpy as np
from scipy import linalg

from lava_hrn.resonator.network import Network
from lava_hrn.resonator.restarts import SECTOR, around, turns
from lava_hrn.spiking.sequencer.logic import Logic, Signal


class Barring:
    """Remembers what has failed, and bars it by the same turns as the host would.

    Args:
        logic: Where to build it.
        network: Vectors hold the codewords of its factors in turn.
        restarts: How many turns to prepare.
        attempt: The register that counts them.
    """

    def __init__(self, logic: Logic, network: Network, restarts: int, attempt: Signal) -> None:
        self._logic, self._attempt, self._restarts = logic, attempt, restarts
        self._factors = factors = network.factors
        self._owners = np.repeat(list(factors), [len(f.codebook) for f in factors.values()])
        self._failed = logic.register(len(self._owners))
        # For each attempt and codeword: barred if it has failed, barred anyway, or unless the best.
        self._tables = np.zeros((3, restarts + 1, len(self._owners)), int)
        for row, turn in zip(range(1, restarts + 1), turns(network), strict=False):
            own = self._owners == turn.factor.name
            self._tables[2 if turn.held else 0, row, own] = 1
            if turn.group is not None:
                self._tables[1, row, own] = ~turn.group

    def allowed(self, given: Signal, best: Signal) -> Signal:
        """The flags of the caller's priors, less what is barred, unless that leaves a factor none.

        Args:
            given: Flags over the codewords.
            best: The winners of the most confident run so far.
        """
        if not self._restarts:
            return given
        logic = self._logic
        failing, anyway, holding = (logic.look_up(self._attempt, table) for table in self._tables)
        barred = logic.times(failing, self._failed) + anyway + logic.all_of(holding, 1 - best)
        left = logic.at_least(given - barred, 1)
        members = np.array(list(self._factors))[:, None] == self._owners
        some = logic.at_least(left.mapped(members), 1).mapped(members.T)
        return logic.at_least(2 * given + left - some, 2)

    def note(self, winners: Signal, restarting: Signal, starting: Signal) -> None:
        """Add the `winners` and their sectors at one spike, and forget all at the other."""
        sectors = [around(f, np.eye(len(f.codebook)), SECTOR) for f in self._factors.values()]
        failed = self._failed + winners.mapped(linalg.block_diag(*sectors))
        self._logic.write(self._failed, failed, restarting)
        self._logic.write(self._failed, 0, starting)
