"""What a control law declares. Forms, files, the wire and the tuner are all built from this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from model.base.arrays import Array
from model.base.errors import InputError
from model.base.signals import Signal
from model.kernel.records import Record
from model.laws.loop_settings import Loop

LARGEST_GAIN = 1e9
FIRST_PLUG_IN_CODE = 100
"""The lowest value of CTL_LAW that stands for a law which the C firmware does not have."""


class AxisSizing(NamedTuple):
    """The scale of one axis, from which a law suggests gains and search bounds."""

    inertia: float  # controller output per rad/s²; negative where the plant's gain is
    stiffness: float  # controller output per rad that the plant itself exerts; negative topples
    acceleration: float  # the most that the actuator gives [rad/s²]
    comfortable: float  # a bandwidth that barely saturates the actuator [rad/s]
    fastest: float  # the most bandwidth that could be of use [rad/s]
    move: float  # a typical step [rad], or [rad/s] under the rate law
    damping: float = 0.0  # the rate at which the drive itself slows a turn [1/s]


class LinearLaw(NamedTuple):
    """A law near its target, as the PID that it amounts to there.

    With `inner` gains, the PID's output is the target of a second PID on the body rate.
    """

    kp: float
    ki: float
    kd: float
    derivative_on_error: bool = False
    filter_s: float = 0.0
    prefilter_s: float = 0.0
    inner: tuple[float, float, float] | None = None  # kp, ki and kd of the rate loop
    tracks_rate: bool = False  # the target is the rate loop's, and there is no angle loop
    body_axes: bool = False  # its errors and rates are about the body's axes, not Euler angles


@dataclass(frozen=True)
class Parameter:
    """One number that each axis has its own value of."""

    name: str
    wire: str  # follows ROLL_, PITCH_ or YAW_
    unit: str
    description: str
    lowest: float = -LARGEST_GAIN
    highest: float = LARGEST_GAIN
    default: float | None = None  # None: a gains file must give it
    choices: tuple[str, ...] = ()  # if any, the value is an index, and files hold the word
    floor: str = ""  # another parameter, which this one must not be below

    @property
    def explanation(self) -> str:
        return f"{self.description} Unit: {self.unit}." if self.unit else self.description

    def wire_name(self, axis: str) -> str:
        return f"{axis.upper()}_{self.wire}"

    def text(self, value: float, digits: int = 6) -> str:
        return self.choices[int(value)] if self.choices else f"{value:.{digits}g}"


@dataclass(frozen=True)
class Law:
    name: str
    title: str
    code: int  # the value of CTL_LAW
    parameters: tuple[Parameter, ...]
    record: type[Record]
    """Has `command(channel, dt)`, the step, and a field `memory` that starts at zero."""
    pack: Callable[[Mapping[str, Array], Loop], Array]
    """One axis's records, up to `memory`, from each parameter's values: one for each run."""
    linearised: Callable[[Mapping[str, float], Loop], list[LinearLaw]]
    """The linear loops that must all be stable, the typical one first. Values may be arrays."""
    starting_values: Callable[[AxisSizing], dict[str, float]]
    search_bounds: Callable[[AxisSizing], dict[str, tuple[float, float]]]
    """Suggested bounds for the parameters that are tuned unless the operator says otherwise."""
    signals: tuple[Signal, ...] = ()
    needs_torque: bool = False
    """It commands an acceleration, so it suits only a plant whose command gives one."""
    tracks_rate: bool = False
    """Its targets, errors and costs are of the body rate, not of the angle."""
    by_quaternion: bool = False
    """It reads the channel's `body_error`, which the loop then works out."""
    integral: str = ""
    """The field of its record whose value is added to the command, if it has such an integral."""

    def linear_forms(self, values: Mapping[str, Any], loop: Loop) -> list[LinearLaw]:
        """Return what `linearised` gives. Raises InputError if that is no linear form."""
        forms = self.linearised(values, loop)
        if not isinstance(forms, list) or not forms or not isinstance(forms[0], LinearLaw):
            raise InputError(
                f"the law {self.name} has no linear form, so its stability cannot be judged; its "
                "linearised() must return a list of at least one LinearLaw"
            )
        return forms

    @property
    def in_firmware(self) -> bool:
        """Whether the C firmware has this law; a plug-in's law it has not."""
        return self.code < FIRST_PLUG_IN_CODE

    @property
    def unit(self) -> str:
        """The unit in which the operator sees its targets and errors."""
        return "°/s" if self.tracks_rate else "°"

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)
