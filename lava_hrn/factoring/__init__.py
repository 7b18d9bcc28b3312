"""`factorize`: from anyone's vectors to a `Network`, and from its solver's runs to an answer."""

from lava_hrn.factoring.factorization import factorize, product_network

__all__ = ["factorize", "product_network"]
