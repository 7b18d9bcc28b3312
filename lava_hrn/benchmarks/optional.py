"""Packages that only some benchmarks need."""

import importlib
from types import ModuleType

from lava_hrn.errors import UnavailableError


def require(module: str, package: str) -> ModuleType:
    """Import `module`, or say which package to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UnavailableError(f"this benchmark needs {package}: pip install {package}") from error
