"""Which codewords a restart may use: `resonator.restarts.Exclusions`, in neurons."""

import numpy as np
from scipy import linalg

from lava_hrn.resonator.network import Network
from lava_hrn.resonator.restarts import SECTOR, around, turns
from lava_hrn.spiking.sequencer.logic import Logic, Signal


class Barring:
    """Remembers the answers that were not confident, and bars them from later runs.

    Each restart bars codewords of one factor, in the order that the host would use.

    Args:
        logic: Where to build it.
        network: Signals have a value for each of its codewords, factor after factor.
        restarts: The most restarts to prepare for.
        attempt: The register that counts the restarts.
    """

    def __init__(self, logic: Logic, network: Network, restarts: int, attempt: Signal) -> None:
        self._logic, self._attempt, self._restarts = logic, attempt, restarts
        self._factors = factors = network.factors
        self._owners = np.repeat(list(factors), [len(f.codebook) for f in factors.values()])
        self._failed = logic.register(len(self._owners))
        # Three flags for each restart and codeword: it is barred if it has failed; it is barred in
        # any case; it is barred unless it won the best run.
        self._tables = np.zeros((3, restarts + 1, len(self._owners)), int)
        for row, turn in zip(range(1, restarts + 1), turns(network), strict=False):
            own = self._owners == turn.factor.name
            self._tables[2 if turn.held else 0, row, own] = 1
            if turn.group is not None:
                self._tables[1, row, own] = ~turn.group

    def allowed(self, given: Signal, best: Signal) -> Signal:
        """Flags for the codewords in play. A bar is lifted if it would leave a factor with none.

        Args:
            given: Flags for those that the request's priors allow.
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
        """At `restarting`, mark the `winners` and their neighbours as failed. At `starting`, which
        is a new request, clear all marks.
        """
        sectors = [around(f, np.eye(len(f.codebook)), SECTOR) for f in self._factors.values()]
        failed = self._failed + winners.mapped(linalg.block_diag(*sectors))
        self._logic.write(self._failed, failed, restarting)
        self._logic.write(self._failed, 0, starting)
