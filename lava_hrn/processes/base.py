"""What all the Processes and their CPU models share: they are thin shells around a `Stage`."""

import copy
import inspect
import re
from abc import ABCMeta
from typing import Any, ClassVar, TypeVar

import numpy as np
from lava.magma.core.decorator import requires, tag
from lava.magma.core.model.py.model import PyLoihiProcessModel
from lava.magma.core.model.py.ports import PyInPort, PyOutPort
from lava.magma.core.model.py.type import LavaPyType
from lava.magma.core.process import variable
from lava.magma.core.process.process import AbstractProcess
from lava.magma.core.resources import CPU

from lava_hrn._checks import check_choice, check_keywords
from lava_hrn.errors import ValidationError
from lava_hrn.processes.ports import InPort, OutPort
from lava_hrn.spiking.arithmetic import OVERFLOW_POLICIES, STATE_BITS, Arithmetic
from lava_hrn.spiking.stage import Signals, Stage

SPIKES_IN = LavaPyType(PyInPort.VEC_DENSE, bool, precision=1)
SPIKES_OUT = LavaPyType(PyOutPort.VEC_DENSE, bool, precision=1)
FLOATS = LavaPyType(np.ndarray, float)
FLOATS_IN = LavaPyType(PyInPort.VEC_DENSE, float)
FLOATS_OUT = LavaPyType(PyOutPort.VEC_DENSE, float)
INTEGERS = LavaPyType(np.ndarray, np.int64, precision=STATE_BITS)
INTEGERS_IN = LavaPyType(PyInPort.VEC_DENSE, np.int32, precision=STATE_BITS)
INTEGERS_OUT = LavaPyType(PyOutPort.VEC_DENSE, np.int32, precision=STATE_BITS)

ProcessT = TypeVar("ProcessT", bound="StageProcess")


class Var(variable.Var):
    """A state of a stage. The stock models have none: their graded neurons forget what they send,
    and their LIFs count in other units.
    """

    def get(self, idx: Any = None) -> Any:
        self.check_held()
        return super().get(idx)

    def set(self, value: Any, idx: Any = None) -> None:
        self.check_held()
        super().set(value, idx)

    def check_held(self) -> None:
        """Refuse it if the stock model has been selected."""
        if self.process.runs_as_stock:
            raise ValidationError(
                f"{type(self.process).__name__}.{self.name}",
                "is held by no neuron of the stock model: record one of the ports "
                f"{', '.join(self.process.stage.outputs)}, or select the library's own models",
            )


class StageProcess(AbstractProcess):
    """A Process with the ports and variables of a stage.

    Args:
        stage: Its arithmetic.
        overflow: In fixed point, ``"count"`` saturates and counts; ``"error"`` ends the run.
        name: For Lava's logs and for error messages.

    Attributes:
        overflows: A Var that counts the values saturated so far.
    """

    runs_as_stock = False
    _runtime = None  # Lava's `__del__` asks for it, even if the arguments were refused

    def __init__(
        self, stage: Stage, *, overflow: str = "count", name: str | None = None, **unknown: Any
    ) -> None:
        if unknown:
            known = {*inspect.signature(type(self).__init__).parameters, "overflow", "name"}
            check_keywords(unknown, known - {"options", "unknown"}, type(self).__name__)
        check_choice("overflow", overflow, OVERFLOW_POLICIES)
        if not isinstance(name, str | None):
            raise ValidationError("name", f"must be text, not {name!r}")
        made: dict[str, Any] = {}
        super().__init__(stage=stage, ports=made, overflow=overflow, name=name)
        self.stage = stage
        for ports, kind in ((stage.inputs, InPort), (stage.outputs, OutPort)):
            for port_name, port in ports.items():
                made[port_name] = kind(port)
                setattr(self, port_name, made[port_name])
        at_rest = copy.copy(stage)
        at_rest.start(Arithmetic("float"))
        for state in stage.variables:
            value = getattr(at_rest, state)
            setattr(self, state, Var(shape=value.shape, init=value))
        self.overflows = Var(shape=(1,), init=0)

    @classmethod
    def from_stage(cls: type[ProcessT], stage: Stage, **options: Any) -> ProcessT:
        """The Process around a stage that exists already."""
        process = cls.__new__(cls)
        StageProcess.__init__(process, stage, **options)
        process._post_init()  # Lava's metaclass does this after a constructor
        return process


class NumberedPorts(ABCMeta):
    """Lets one declaration, ``s_in_n``, type all of ``s_in_0``, ``s_in_1``, ..."""

    def __getattr__(cls, name: str) -> Any:
        if re.fullmatch(r"\w+_\d+", name):
            return getattr(cls, name.rstrip("0123456789") + "n")
        raise AttributeError(name)

    def __dir__(cls) -> list[str]:  # Lava would look for a port that is called s_in_n
        return [name for name in super().__dir__() if not name.endswith("_n")]


@requires(CPU)
class StageModel(PyLoihiProcessModel, metaclass=NumberedPorts):
    """Sends what the stage worked out in the last time step, then steps it on what comes in."""

    precision: ClassVar[str]
    overflows: Any = INTEGERS

    def __init__(self, proc_params: Any) -> None:
        super().__init__(proc_params)
        self._stage: Stage = copy.copy(proc_params["stage"])
        owner = repr(proc_params["name"] or self.implements_process.__name__)
        self._stage.start(Arithmetic(self.precision, proc_params["overflow"], owner))
        self._pending: Signals = self._stage.first_output()
        self._silence = {
            name: np.zeros(port.size, bool) for name, port in self._stage.outputs.items()
        }

    def run_spk(self) -> None:
        stage, state, time = self._stage, self.__dict__, self.time_step - 1
        ports = self.proc_params["ports"]
        for name, silence in self._silence.items():
            if ports[name].is_due(time):
                state[name].send(self._pending.get(name, silence))
        signals = {}
        for name, port in stage.inputs.items():
            connected = state[name].csp_ports and ports[name].is_due(time)
            if connected and np.count_nonzero(signal := state[name].recv()):
                signals[name] = signal.astype(stage.arithmetic.dtype if port.graded else bool)
        for name in stage.variables:  # Lava may have set a Var
            setattr(stage, name, state[name])
        state["_pending"] = stage.step(time, signals)
        for name in stage.variables:
            state[name] = getattr(stage, name)
        self.overflows[0] = stage.arithmetic.overflows


@tag("floating_pt")
class FloatModel(StageModel):
    """Unquantised weights and states."""

    precision = "float"


@tag("fixed_pt")
class FixedModel(StageModel):
    """Integers only, within Loihi's widths."""

    precision = "fixed"
