"""The `Platform` class, which holds all that is known of a table, and the files that store it."""

import contextlib
import math
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

import resources
from model.base.arrays import Array
from model.base.errors import InputError, unknown
from model.base.files import read_toml, typed_path, write_toml
from model.base.home import home_path
from model.base.samples import TORQUE_CHANNELS, WHEEL_CHANNELS, Samples
from model.base.schema import Section
from model.base.units import AXES, RPM
from model.config.body import Body, free_axes
from model.config.custom_plant import PLANT_KINDS, AnyCustomPlant
from model.config.guards import Guards
from model.config.linear_plant import Linear, StateSpace, TransferFunction
from model.config.manoeuvre import Manoeuvre, on_free_axes
from model.config.orbit import Orbit
from model.config.platform_checks import LONGEST_DELAY_STEPS as LONGEST_DELAY_STEPS
from model.config.platform_checks import MOST_STEPS as MOST_STEPS
from model.config.platform_checks import check_attitudes, check_gain_sets, check_plant, check_timing
from model.config.tuning_spec import Limits, Margins, Tuning, Uncertainty, ZieglerNichols
from model.config.usual_manoeuvre import usual_manoeuvre
from model.config.wheels import Wheels, for_each_wheel, geometry
from model.laws.firmware_terms import FirmwareTerms, TermsWithRate
from model.laws.gains import Gains, parse_gains
from model.laws.law import Law
from model.laws.loop_settings import Disturbance, Loop, Sensors

_PRESETS = resources.FOLDER / "platforms"
_TYPICAL_TOP_SPEED = 6000 / RPM
_UNSTATED = Manoeuvre.model_construct(duration_s=20.0)


class Platform(Section):
    """A testbed as its file states it: the plant, the loop, a manoeuvre, limits and gains.

    Each field is a key or a section of the file. The plant is either `body` with `wheels`, or one
    of `transfer_function`, `state_space` and `plant`. A platform cannot be changed in place;
    `edited` returns a checked copy.
    """

    name: Annotated[str, Field(strict=True, min_length=1, max_length=200)] = "platform"
    """The name that is shown in the window and in messages."""
    description: Annotated[str, Field(strict=True)] = ""
    """Free text about the platform."""
    starting_gains: Annotated[str, Field(strict=True)] | None = None
    """The name of the set in `gains` that is used by default. Left out: the first set."""
    body: Body | None = None
    """The inertia, the balance and the bearing of the part that turns."""
    wheels: Wheels | None = None
    """The reaction wheels, with their drive and their limits."""
    orbit: Orbit | None = None
    """The orbit and its environment, if the body is a satellite."""
    transfer_function: TransferFunction | None = None
    """A linear plant on one axis, in place of a body and wheels."""
    state_space: StateSpace | None = None
    """A linear plant as matrices, in place of a body and wheels."""
    plant: AnyCustomPlant | None = None
    """A plug-in's plant, in place of a body and wheels."""
    loop: Loop = Field(default_factory=Loop)
    """The rate, the delay and the options of the control loop."""
    firmware: FirmwareTerms = Field(default_factory=FirmwareTerms)
    """The units and the form in which the firmware states its gains."""
    sensors: Sensors = Field(default_factory=Sensors)
    """The noise and the other errors of the readings."""
    disturbance: Disturbance = Field(default_factory=Disturbance)
    """The outside torques on the body."""
    manoeuvre: Manoeuvre = _UNSTATED
    """The start and the targets that gains are judged on. Left out: a step on each free axis."""
    tuning: Tuning = Field(default_factory=dict)
    """The search bounds or locked values of the gains, by parameter name or by axis."""
    limits: Limits = Field(default_factory=Limits)
    """The demands that tuned gains must meet."""
    guards: Guards = Field(default_factory=Guards)
    """The bounds that the station watches in flight."""
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    """How far the real table may differ from these values."""
    margins: Margins = Field(default_factory=Margins)
    """The margin bands of a Kharitonov design."""
    ziegler_nichols: ZieglerNichols = Field(default_factory=ZieglerNichols)
    """The settings of the Ziegler-Nichols rule."""
    gains: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """The named gain sets as the file has them. `gain_sets` gives them as `Gains`."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_gains_files(cls, table: Any) -> Any:
        if isinstance(table, dict) and "manoeuvre" not in table and set(AXES) & set(table):
            raise ValueError("this is a gains file, not a platform file")
        return table

    @model_validator(mode="before")
    @classmethod
    def _hold_other_axes(cls, table: Any) -> Any:
        with contextlib.suppress(KeyError, TypeError, ValueError):  # each key's check reports it
            axes = free_axes(table["body"]["axes"])
            return table | {"manoeuvre": on_free_axes(table["manoeuvre"], axes)}
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_plant(self)
        if "manoeuvre" not in self.model_fields_set:
            self.__dict__["manoeuvre"] = usual_manoeuvre(self)
        check_timing(self)
        check_attitudes(self)
        check_gain_sets(self)
        return self

    @property
    def linear(self) -> Linear | None:
        """The section that states the plant, or None if the plant is a rigid body with wheels."""
        return self.transfer_function or self.state_space or self.plant

    @property
    def axes(self) -> tuple[str, ...]:
        """The axes that are free to turn, each of which has its own gains."""
        return self.linear.axes if self.linear else self.body.axes if self.body else AXES

    @property
    def axis_indices(self) -> list[int]:
        """The index of each free axis, where roll is 0, pitch is 1 and yaw is 2."""
        return [AXES.index(axis) for axis in self.axes]

    @property
    def steps(self) -> int:
        """The number of control steps that the manoeuvre lasts."""
        return round(self.manoeuvre.duration_s * self.loop.rate_hz)

    @property
    def rigid(self) -> tuple[Body, Wheels]:
        """The body and its wheels. Raises InputError if the platform has none."""
        if self.body is None or self.wheels is None:
            raise InputError(
                f"this needs a platform with [body] and [wheels]; {self.name} has none"
            )
        return self.body, self.wheels

    @property
    def wheel_count(self) -> int:
        """The number of wheels, which is 0 for a linear plant."""
        return len(self.wheels.axes or self.axes) if self.wheels else 0

    @property
    def wheel_axes(self) -> Array:
        """The unit vector that each wheel spins about, as [wheel, 3]."""
        return geometry(self.rigid[1].axes, tuple(self.axis_indices))[0]

    @property
    def allocation(self) -> Array:
        """Each wheel's share of the law's output on each axis, as [wheel, 3]."""
        return geometry(self.rigid[1].axes, tuple(self.axis_indices))[1]

    @property
    def wheels_aligned(self) -> bool:
        """Whether there is one wheel along each free axis, in order, and no other."""
        if self.wheels is None or self.wheels.axes is None:
            return True
        return np.array_equal(self.wheel_axes, np.eye(3)[self.axis_indices])

    @property
    def wheel_names(self) -> tuple[str, ...]:
        """The wheels' names: x, y and z if they are aligned, and otherwise their numbers."""
        if self.wheels_aligned:
            return tuple("xyz"[index] for index in self.axis_indices)
        return tuple(str(number) for number in range(1, self.wheel_count + 1))

    @property
    def wheel_columns(self) -> tuple[str, ...]:
        """The names of its wheels' speeds in samples."""
        return tuple(f"wheel_{name}_rpm" for name in self.wheel_names)

    @property
    def torque_columns(self) -> tuple[str, ...]:
        """The names of its wheels' torques in samples."""
        return tuple(f"torque_{name}_nm" for name in self.wheel_names)

    def wheel_speeds_in(self, samples: Samples) -> Array:
        """Return its wheels' speeds [rpm] as [sample, wheel], whether named or numbered."""
        return self._by_wheel(samples.wheels_rpm, samples, WHEEL_CHANNELS)

    def wheel_torques_in(self, samples: Samples) -> Array:
        """Return its wheels' torques [N·m] as [sample, wheel], whether named or numbered."""
        return self._by_wheel(samples.torques_nm, samples, TORQUE_CHANNELS)

    def _by_wheel(self, lettered: Array, samples: Samples, numbered: tuple[str, ...]) -> Array:
        """Return values as [sample, wheel], from the numbered channels or else from x, y and z.

        A station that does not know the geometry records wheels 1 to 3 as x, y and z.
        """
        count = len(self.wheel_names)
        places = self.axis_indices if self.wheels_aligned else list(range(min(count, 3)))
        logged = np.flatnonzero(np.isfinite(lettered).any(axis=0)).tolist()
        if count == len(logged) == 1:  # the only wheel, whatever it is called
            places = logged
        values = samples.columns(numbered[:count])
        first = values[:, : len(places)]
        first[:] = np.where(np.isnan(first), lettered[:, places], first)
        return values

    def per_wheel(self, key: str) -> tuple[float, ...]:
        """Return each wheel's value of a `wheels` key, or of `start_wheel_rpm`.

        A limit that is left out is infinite.
        """
        wheels = self.rigid[1]
        value = getattr(self.manoeuvre if key == "start_wheel_rpm" else wheels, key)
        along = self.axis_indices if wheels.axes is None else None
        return for_each_wheel(math.inf if value is None else value, self.wheel_count, along)

    @property
    def wheel_inertia(self) -> Array:
        """Each wheel's inertia [kg·m²].

        If none is stated, it is that of a wheel that is full at its no-load speed or at 6000 rpm,
        and for a wheel with no such limit, 0.1 % of the body's.
        """
        if self.wheels is None:
            return np.full(3, np.nan)
        if self.wheels.inertia_kg_m2:
            return np.array(self.per_wheel("inertia_kg_m2"))
        if self.wheels.max_momentum_nms and self.wheels.no_load_rpm:
            return (
                np.divide(self.per_wheel("max_momentum_nms"), self.per_wheel("no_load_rpm")) * RPM
            )
        if self.wheels.max_momentum_nms:
            return np.array(self.per_wheel("max_momentum_nms")) / _TYPICAL_TOP_SPEED
        heaviest = self.rigid[0].inertia.diagonal()[self.axis_indices].max()
        return np.full(self.wheel_count, 1e-3 * heaviest)

    @property
    def top_wheel_rpm(self) -> Array:
        """Each wheel's highest speed [rpm]: where it is full, or its motor's no-load speed."""
        if self.wheels is None:
            return np.full(3, np.nan)
        full = np.array(self.per_wheel("max_momentum_nms")) / self.wheel_inertia * RPM
        return np.minimum(full, self.per_wheel("no_load_rpm"))

    @property
    def top_wheel_torque_nm(self) -> Array:
        """The most torque [N·m] that each wheel gives from rest."""
        return np.minimum(self.per_wheel("max_torque_nm"), self.per_wheel("stall_torque_nm"))

    @property
    def agility(self) -> tuple[Array, Array]:
        """Each free axis's top acceleration [rad/s²] and rate [rad/s], before a wheel saturates."""
        body, wheels = self.rigid
        shares = np.abs(self.allocation[:, self.axis_indices])
        shares[[number - 1 for number in wheels.failed]] = 0.0
        spin = np.abs(self.wheel_axes[:, self.axis_indices])
        momentum = np.minimum(
            self.per_wheel("max_momentum_nms"),
            np.array(self.per_wheel("no_load_rpm")) / RPM * self.wheel_inertia,
        )
        moments = body.inertia.diagonal()[self.axis_indices]
        delivered = (shares * spin).sum(axis=0) if wheels.failed else 1.0
        with np.errstate(divide="ignore"):
            torque = (self.top_wheel_torque_nm[:, None] / shares).min(axis=0)
            stored = (momentum[:, None] / shares).min(axis=0)
        return delivered * torque / moments, delivered * stored / moments

    @property
    def firmware_terms(self) -> TermsWithRate:
        """The terms of [firmware] with the loop's rate, for reading gains written in them."""
        return TermsWithRate.model_construct(**dict(self.firmware), rate_hz=self.loop.rate_hz)

    @property
    def gain_sets(self) -> dict[str, Gains]:
        """The platform's named gain sets, converted to Slewdeck's terms."""
        terms = self.firmware_terms
        return {name: parse_gains(table, terms).on(self.axes) for name, table in self.gains.items()}

    @property
    def warnings(self) -> list[str]:
        """Sentences about values that are accepted but physically doubtful."""
        if self.body is None or len(self.axes) < len(AXES):
            return []
        least, middle, most = np.linalg.eigvalsh(self.body.inertia)
        if most <= (least + middle) * (1 + 1e-9):
            return []
        return ["no real body has this inertia: one moment exceeds the sum of the other two"]

    def table(self, with_manoeuvre: bool = False) -> dict[str, Any]:
        """Return the content of the platform's file as a dictionary, without default values.

        A manoeuvre that the file did not state is left out, unless `with_manoeuvre` is set.
        """
        table = super().table()
        if with_manoeuvre or "manoeuvre" in self.model_fields_set:
            return table | {"manoeuvre": self.manoeuvre.table()}
        table.pop("manoeuvre", None)
        return table

    def manoeuvre_for(self, law: Law) -> Manoeuvre:
        """Return the manoeuvre as the law sees it: under the rate law, rates stand for angles."""
        return self.manoeuvre.of_rates() if law.tracks_rate else self.manoeuvre

    def wraps(self, law: Law) -> bool:
        """Return whether the law's errors take the short way round."""
        return self.body is not None and self.loop.wrap and not law.tracks_rate

    def move_sizes(self, law: Law) -> list[float]:
        """Return the largest move that the manoeuvre asks of each free axis, in `law.unit`."""
        manoeuvre, wraps = self.manoeuvre.as_simulated(law.tracks_rate), self.wraps(law)
        return [manoeuvre.size_deg(index, wraps) for index in self.axis_indices]

    def edited(self, **tables: Any) -> "Platform":
        """Return a checked copy with some keys changed. Raises InputError if it is invalid.

        For example, `edited(manoeuvre={"duration_s": 10})` changes that one key.
        """
        merged = self.table(with_manoeuvre="manoeuvre" in tables)
        for name, value in tables.items():
            merged[name] = merged.get(name, {}) | value if isinstance(value, dict) else value
        return Platform.parse(merged, self.name)


def preset_names() -> list[str]:
    """Return the names of the platforms that come with Slewdeck or with a plug-in's plant."""
    return sorted([*(path.stem for path in _PRESETS.glob("*.toml")), *PLANT_KINDS])


def own_platforms() -> dict[str, Path]:
    """Return the paths of the platform files in the user's data folder, by name."""
    paths = sorted(home_path("platforms").glob("*.toml"), key=lambda path: path.stem.casefold())
    return {path.stem: path for path in paths}


def read_platform(path: Path) -> Platform:
    """Return the platform in a TOML file. It is named after the file unless it states a name."""
    return Platform.parse({"name": path.stem[:200], **read_toml(path)}, str(path))


def write_platform(path: Path, platform: Platform) -> None:
    """Write a platform to a TOML file, leaving out the keys that have their default value."""
    write_toml(path, {"name": platform.name, **platform.table()})


def load_platform(name: str) -> Platform:
    """Return a preset or one of the user's own platforms by name, or a file's by its path."""
    if kind := PLANT_KINDS.get(name):
        table = {"name": name, "description": kind.title, "plant": {"kind": name}}
        return Platform.parse(table, name)
    if name.lower() in preset_names():
        return read_platform(_PRESETS / f"{name.lower()}.toml")
    path = typed_path(name)
    if not path.is_file() and name in (own := own_platforms()):
        return read_platform(own[name]).but(name=name)
    if path.suffix or len(path.parts) > 1 or path.is_file():
        return read_platform(path)
    raise InputError(unknown("platform", name, [*preset_names(), *own_platforms()]))
