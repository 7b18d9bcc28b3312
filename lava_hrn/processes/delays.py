"""A faster CPU model of Lava's ``DelaySparse``, for simulating the stock circuits."""

from functools import cached_property

import numpy as np
from lava.proc.sparse.models import PyDelaySparseModelBitAcc
from scipy import sparse


class CachedDelaySparseModel(PyDelaySparseModelBitAcc):
    """Lava's own model, but its matrix of delays is built once and not in every time step.

    Weights and delays that are set while it runs are therefore ignored.
    """

    @cached_property
    def _by_delay(self) -> sparse.csr_matrix:
        longest = self.a_buff.shape[-1] - 1
        return self.get_delay_wgts_mat(self.weights, self.delays, longest).tocsr()

    def calc_act(self, s_in: np.ndarray) -> np.ndarray:
        return (self._by_delay @ s_in).reshape(self.a_buff.shape[::-1]).T
