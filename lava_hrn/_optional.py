"""Libraries that come with an extra."""

import importlib
from types import ModuleType

from lava_hrn.errors import UnavailableError


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UnavailableError(
            f'{purpose} needs {module}, from the {extra} extra: pip install "lava-hrn[{extra}]"'
        ) from error
