"""The choice of backend, under the name by which the first release knew it."""

from lava_hrn.backends import RUNTIMES, Backend

__all__ = ["RUNTIMES", "Backend"]
