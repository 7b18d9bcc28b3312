"""Codebooks and bridges as sparse and separable real matrices that act on payloads."""

import math

import numpy as np
from scipy import linalg, sparse

from lava_hrn.errors import ValidationError
from lava_hrn.spiking.graded.code import real_form
from lava_hrn.spiking.graded.layers import Layers
from lava_hrn.vsa.codebooks import Codebook, pooling_matrix
from lava_hrn.vsa.spaces import GridSpace, ImageSpace, RandomSpace


def decoding(codebook: Codebook, input_bound: float, output_bound: float) -> Layers:
    """Re(X†u): a sum by frequency where elements share one, then a row for each codeword."""
    matrices, pool = _codebook_matrices(codebook)
    gains = [math.sqrt(pool)] * (len(matrices) - 1) + [_largest_norm(codebook)]
    return Layers(matrices, input_bound, output_bound, gains)


def encoding(codebook: Codebook, total_weight: float, output_bound: float) -> Layers:
    """Xa, for weights that are not negative and add up to `total_weight`."""
    matrices, _ = _codebook_matrices(codebook)
    gains = [float(np.linalg.norm(codebook.table, axis=1).max())] * (len(matrices) - 1)
    transposed = [matrix.T for matrix in reversed(matrices)]
    return Layers(transposed, total_weight, output_bound, [*gains, _largest_norm(codebook)])


def crossing(
    source: ImageSpace,
    pixel_map: sparse.spmatrix,
    target: ImageSpace,
    bounds: tuple[float, float],
    planes: int = 1,
) -> Layers:
    """One way over a bridge: two inverse 1-D Fourier layers, the resampling, and two forward ones.

    Neurons that nothing drives, or that drive nothing, are left out. Each of several
    `planes` crosses on its own.
    """
    chain = [*(matrix.T for matrix in reversed(_fourier(source))), pixel_map, *_fourier(target)]
    chain = [sparse.csr_matrix(matrix) for matrix in chain]
    joints = list(range(len(chain) - 1))
    for joint in joints + joints[::-1]:
        before, after = chain[joint : joint + 2]
        used = np.flatnonzero(before.getnnz(axis=1) * after.getnnz(axis=0))
        chain[joint : joint + 2] = before[used], after[:, used]
    return Layers([sparse.block_diag([matrix] * planes, "csr") for matrix in chain], *bounds)


def _codebook_matrices(codebook: Codebook) -> tuple[list[sparse.csr_matrix], int]:
    """The decoding layers, and the most elements that share a frequency."""
    rows = sparse.csr_matrix(codebook.table.view(np.float32))
    index = codebook.index(codebook.shape)
    if np.array_equal(index, np.arange(codebook.table.shape[1])):
        return [rows], 1
    pool = pooling_matrix(index, codebook.table.shape[1])
    return [real_form(pool), rows], int(np.bincount(index).max())


def _largest_norm(codebook: Codebook) -> float:
    return float(codebook.norms.max())


def _fourier(space: ImageSpace) -> list[sparse.csr_matrix]:
    """`ImageSpace.encode` along the rows, then along the columns."""
    height, width = space.image_size
    if isinstance(space, GridSpace):
        down, across, gather = space.down, space.across, []
    elif isinstance(space, RandomSpace):
        down, across = linalg.dft(height), linalg.dft(width)
        bins = space.vertical_frequencies * width + space.horizontal_frequencies
        gather = [real_form(pooling_matrix(bins, height * width).T)]
    else:
        raise ValidationError("space", "must be a GridSpace or RandomSpace for a graded bridge")
    rows = sparse.kron(sparse.identity(height), across, "csr")
    columns = sparse.kron(down, sparse.identity(len(across)), "csr")
    return [real_form(rows)[:, ::2], real_form(columns), *gather]
