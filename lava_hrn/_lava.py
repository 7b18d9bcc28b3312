"""Importing lava-nc 0.10.0, the last release, on every supported Python.

Two things stand in the way. From Python 3.11 a dataclass default must be hashable, and Lava's
``ByteEncoder`` is not. And Lava sets the multiprocessing start method as it is imported, which
raises if a start method is set already. Both are worked around during that one import.

Lava also looks for the models of each Process anew, by running every file beside it many times
over. That takes longer than a small graph does to run, so for its Processes and for those of this
library it is done once.
"""

import dataclasses
import importlib
import importlib.util
import multiprocessing
import sys
from functools import cache, wraps
from typing import Any

from lava_hrn.errors import UnavailableError


def lava_is_installed() -> bool:
    """Whether lava-nc is there, without importing it."""
    try:
        return importlib.util.find_spec("lava.magma") is not None
    except ModuleNotFoundError:
        return False


def install_command() -> str:
    """The command that adds Lava to this interpreter. pip refuses it beyond Python 3.10."""
    return f'uv pip install --python "{sys.executable}" lava-nc==0.10.0'


@cache
def import_lava() -> None:
    """Make ``import lava...`` work from here on."""
    if not lava_is_installed():
        raise UnavailableError(f"Lava is not installed. Install it with: {install_command()}")
    from unittest import mock

    original = dataclasses.dataclass

    def dataclass(cls: type | None = None, /, **options: Any) -> Any:
        if cls is None:
            return original(**options)
        return original(cls, **options, unsafe_hash=cls.__name__ == "ByteEncoder")

    with mock.patch.object(dataclasses, "dataclass", dataclass):
        importlib.import_module("lava.magma.compiler.var_model")
    with mock.patch.object(multiprocessing, "set_start_method"):
        importlib.import_module("lava.magma.runtime.runtime")
    if multiprocessing.get_start_method(allow_none=True) is None and sys.platform != "win32":
        multiprocessing.set_start_method("fork")
    _find_models_once()


def _find_models_once() -> None:
    """A user's own Processes are still searched each time, since their files may have changed."""
    compiler = importlib.import_module("lava.magma.compiler.compiler_graphs").ProcGroupDiGraphs
    search = compiler._find_proc_models
    found: dict[type, list[type]] = {}

    @wraps(search)
    def find(proc: Any) -> list[type]:
        kind, module = type(proc), proc.__module__
        if kind not in found:
            if module.startswith("lava_hrn."):  # their models are in their own files
                found[kind] = compiler._find_proc_models_in_module(proc, sys.modules[module])
            elif module.startswith("lava.proc."):
                found[kind] = search(proc)
        return list(found.get(kind) or search(proc))

    compiler._find_proc_models = staticmethod(find)
