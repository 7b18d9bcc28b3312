"""What an answer explains of its input, and how confident it is, both in vector space."""

import numpy as np

from lava_hrn.resonator.network import Bridge, Network
from lava_hrn.resonator.readout import Arrays, answer_vectors
from lava_hrn.resonator.rules import real_inner
from lava_hrn.vsa.algebra import TINY, bind, unbind


def reconstruct(network: Network, similarities: Arrays) -> np.ndarray:
    """The input vectors that the winners stand for, up to scale: their bound product."""
    return _product(network, similarities)


def explained(network: Network, similarities: Arrays, vectors: np.ndarray) -> np.ndarray:
    """The part of `vectors` that the winners explain: their reconstruction, fitted to it."""
    model = np.broadcast_to(reconstruct(network, similarities), vectors.shape)
    return model * (np.maximum(real_inner(model, vectors), 0) / (real_inner(model, model) + TINY))


def confidence(network: Network, similarities: Arrays, vectors: np.ndarray) -> np.ndarray:
    """``(batch,)``, from 0 to 1: how well the winners account for inputs of the network's core.

    This is the cosine between the input and the bound product of the winners, to the power of
    the network's `strictness`. If the network has a bridge, the cosine is taken behind it, with
    the other winners unbound from the input. Both sides have then been resampled alike, so a
    right answer is not blamed for the bridge's own errors. It then speaks only of the ink within
    the bridge's reach, and in the winning colour.
    """
    return _cosine(network.core, similarities, vectors).clip(0, 1) ** network.strictness


def shares(network: Network, answers: list[Arrays], vectors: np.ndarray) -> list[np.ndarray]:
    """For each of several answers to the same inputs, the inputs less what the others explain."""
    claims = [np.zeros_like(vectors) for _ in answers]
    for _ in range(2):  # overlapping answers are fitted again, once all have a claim
        for index, similarities in enumerate(answers):
            share = vectors + claims[index]
            claims[index] = explained(network, similarities, share)
            vectors = share - claims[index]
    return [vectors + claim for claim in claims]


def cosine(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """``(batch,)``: between each pair of vectors in two batches."""
    norms = np.sqrt(real_inner(first, first)) * np.sqrt(real_inner(second, second))
    return (real_inner(first, second) / (norms + TINY)).ravel()


def _cosine(network: Network, similarities: Arrays, vectors: np.ndarray) -> np.ndarray:
    bridge = network.judged_bridge
    if bridge is None:
        model = np.broadcast_to(reconstruct(network, similarities), vectors.shape)
        return cosine(model, vectors)
    unbound = unbind(vectors, _product(network, similarities, bridge))
    return _cosine(
        bridge.inner.core, similarities, bridge.inner.to_core(bridge.ascend(network, unbound))
    )


def _product(network: Network, similarities: Arrays, without: Bridge | None = None) -> np.ndarray:
    known = [memory.vector[None] for memory in network.memories]
    return bind(*sorted([*_terms(network, similarities, without), *known], key=np.size))


def _terms(
    network: Network, similarities: Arrays, without: Bridge | None = None
) -> list[np.ndarray]:
    return [
        module.descend(network, _terms(module.inner, similarities))
        if isinstance(module, Bridge)
        else answer_vectors(module, similarities[module.name])
        for module in network.modules
        if module is not without
    ]
