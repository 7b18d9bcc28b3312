"""Lava's ``Injector`` for stock Processes in fixed point, which hang on its floats."""

from lava.proc.io.injector import PyLoihiInjectorModel

from lava_hrn.processes import base


class IntegerInjectorModel(PyLoihiInjectorModel):
    """The same, with a port for integers."""

    out_port = base.INTEGERS_OUT
