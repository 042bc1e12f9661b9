"""A platform: everything that is known of a testbed, as a preset or the operator's own file."""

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
from model.config.manoeuvre import LEVEL, Manoeuvre, on_free_axes
from model.config.orbit import Orbit
from model.config.tuning_spec import Limits, Margins, Tuning, Uncertainty, ZieglerNichols
from model.config.wheels import (
    PER_WHEEL_KEYS,
    Wheels,
    for_each_wheel,
    geometry,
    unreached_direction,
)
from model.laws.firmware_terms import FirmwareTerms, TermsWithRate
from model.laws.gains import Gains, parse_gains
from model.laws.law import Law
from model.laws.loop_settings import Disturbance, Loop, Sensors

MOST_STEPS = 2_000_000
LONGEST_DELAY_STEPS = 200
_PRESETS = resources.FOLDER / "platforms"
_TYPICAL_TOP_SPEED = 6000 / RPM
_USUAL_STEP_DEG = (10.0, 10.0, 30.0)
_USUAL_DURATION = 12.0  # times the quickest that the usual step can be made
_UNSTATED = Manoeuvre.model_construct(duration_s=20.0)


class Platform(Section):
    """A testbed as its file states it: the plant, the loop, a manoeuvre, limits and gains."""

    name: Annotated[str, Field(strict=True, min_length=1, max_length=200)] = "platform"
    description: Annotated[str, Field(strict=True)] = ""
    starting_gains: Annotated[str, Field(strict=True)] | None = None
    body: Body | None = None
    wheels: Wheels | None = None
    orbit: Orbit | None = None
    transfer_function: TransferFunction | None = None
    state_space: StateSpace | None = None
    plant: AnyCustomPlant | None = None
    loop: Loop = Field(default_factory=Loop)
    firmware: FirmwareTerms = Field(default_factory=FirmwareTerms)
    sensors: Sensors = Field(default_factory=Sensors)
    disturbance: Disturbance = Field(default_factory=Disturbance)
    manoeuvre: Manoeuvre = _UNSTATED
    tuning: Tuning = Field(default_factory=dict)
    limits: Limits = Field(default_factory=Limits)
    guards: Guards = Field(default_factory=Guards)
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    margins: Margins = Field(default_factory=Margins)
    ziegler_nichols: ZieglerNichols = Field(default_factory=ZieglerNichols)
    gains: dict[str, dict[str, Any]] = Field(default_factory=dict)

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
        self._check_plant()
        if "manoeuvre" not in self.model_fields_set:
            self.__dict__["manoeuvre"] = self._usual_manoeuvre()
        self._check_timing()
        self._check_attitudes()
        for name, table in self.gains.items():
            try:
                parse_gains(table, self.firmware_terms).on(self.axes)
            except (ValueError, InputError) as error:
                raise ValueError(f"gains.{name}: {error}") from error
        if self.starting_gains is not None and self.starting_gains not in self.gains:
            raise ValueError(f"starting_gains: there is no [gains.{self.starting_gains}] table")
        return self

    def _check_plant(self) -> None:
        kinds = ("body", "wheels", "orbit", "transfer_function", "state_space", "plant")
        stated = [table for table in kinds if getattr(self, table) is not None]
        if self.linear is not None:
            if len(stated) > 1:
                raise ValueError(f"[{stated[0]}] and [{stated[-1]}] both state the plant; keep one")
            for key in ("lag_s", "imbalance_nm"):
                if getattr(self.uncertainty, key):
                    raise ValueError(f"uncertainty.{key} needs [body] and [wheels]; remove it")
            return
        for table in ("body", "wheels"):
            if table not in stated:
                raise ValueError(f"the [{table}] table is missing")
        body = self.rigid[0]
        if self.orbit is not None and (any(body.weight_moment) or body.tilt_stop_deg):
            raise ValueError("a body in [orbit] has no pendulum_nm, imbalance_nm or tilt_stop_deg")
        if self.orbit is not None and (
            body.axes != AXES or body.dry_friction_nm or body.spring_nm_rad
        ):
            raise ValueError("a body in [orbit] has all axes free, and no bearing or string")
        self._check_wheels()

    def _check_wheels(self) -> None:
        if (direction := unreached_direction(self.wheel_axes, self.axis_indices)) is not None:
            nearest = int(np.argmax(direction))
            about = (
                AXES[nearest] if direction[nearest] > 0.99 else (direction.round(2) + 0).tolist()
            )
            raise ValueError(
                f"wheels.axes do not span the free axes ({', '.join(self.axes)}): no wheel can "
                f"turn the body about {about}; add a wheel, or name fewer axes in body.axes"
            )
        for key in (*PER_WHEEL_KEYS, "start_wheel_rpm"):
            try:
                self.per_wheel(key)
            except ValueError as error:
                table = "wheels" if key in PER_WHEEL_KEYS else "manoeuvre"
                raise ValueError(f"{table}.{key} {error}") from error
        failed = set(self.rigid[1].failed)
        if max(failed, default=0) > self.wheel_count:
            raise ValueError(
                f"wheels.failed names wheel {max(failed)}, and the last is {self.wheel_count}"
            )
        working = np.delete(self.wheel_axes, [number - 1 for number in failed], axis=0)
        if unreached_direction(working, self.axis_indices) is not None:
            raise ValueError("wheels.failed leaves wheels that do not span the free axes")
        full = np.array(self.per_wheel("max_momentum_nms")) / self.wheel_inertia * RPM
        for key in ("wheels.bias_rpm", "manoeuvre.start_wheel_rpm"):
            if np.any(np.abs(self.per_wheel(key.partition(".")[2])) > full * (1 + 1e-9)):
                raise ValueError(
                    f"{key} is above the {full.min():.0f} rpm that wheels.max_momentum_nms allows"
                )

    def _usual_manoeuvre(self) -> Manoeuvre:
        """Return a step on each free axis, of a size and length that suit the platform."""
        free = np.isin(AXES, self.axes)
        sizes, rates, duration, spinning = np.array(_USUAL_STEP_DEG), np.ones(3), 20.0, 0.0
        if self.body is not None and self.wheels is not None:
            sizes[:2] = np.minimum(sizes[:2], (self.body.tilt_stop_deg or math.inf) / 2)
            acceleration, top_rate = np.ones(3), np.ones(3)
            acceleration[free], top_rate[free] = self.agility
            step = np.radians(sizes)
            peak_rate = np.minimum(np.sqrt(step * acceleration), top_rate)
            quickest = (peak_rate / acceleration + step / peak_rate)[free].max()
            duration = float(f"{max(_USUAL_DURATION * quickest, 5.0):.1g}")
            rates = np.array([float(f"{rate:.1g}") for rate in np.degrees(peak_rate) / 2])
            if len(self.axes) > 1 or self.body.tilt_stop_deg:
                rates[:2] = np.minimum(rates[:2], sizes[:2] / duration)  # a tilt cannot go on
            spinning = self.wheels.bias_rpm  # type: ignore[assignment]
        return Manoeuvre(
            target_deg=tuple(np.where(free, sizes, LEVEL).tolist()),
            target_deg_s=tuple(np.where(free, rates, LEVEL).tolist()),
            start_wheel_rpm=spinning,
            duration_s=min(max(duration, 100 * self.loop.dt), MOST_STEPS / 20 * self.loop.dt),
        )

    def _check_timing(self) -> None:
        if self.steps < 1:
            raise ValueError("manoeuvre.duration_s is shorter than one control step")
        if self.steps > MOST_STEPS:
            raise ValueError(
                f"manoeuvre.duration_s takes {self.steps:,} control steps, and the limit is "
                f"{MOST_STEPS:,}; shorten it or lower loop.rate_hz"
            )
        longest = max(self.loop.delay_s, *(self.uncertainty.delay_s or (0.0,)))
        if longest * self.loop.rate_hz > LONGEST_DELAY_STEPS:
            raise ValueError(f"delay_s is longer than the limit of {LONGEST_DELAY_STEPS} steps")

    def _check_attitudes(self) -> None:
        if self.body is None:
            return
        stop, manoeuvre = self.body.tilt_stop_deg, self.manoeuvre
        sway = np.abs(manoeuvre.sine_amplitude_deg)
        reaches = [("start_deg", np.abs(manoeuvre.start_deg))]
        reaches += [("target_deg", np.abs(target) + sway) for _, target in manoeuvre.targets]
        for key, (roll, pitch, _) in reaches:
            if stop is not None and max(roll, pitch) > stop:
                raise ValueError(f"manoeuvre.{key} lies beyond the tilt stop at {stop:g}°")
            if pitch >= 90:
                raise ValueError(f"manoeuvre.{key}: pitch must be within ±90°")

    @property
    def linear(self) -> Linear | None:
        """The table that states its plant, if that is not a rigid body with wheels."""
        return self.transfer_function or self.state_space or self.plant

    @property
    def axes(self) -> tuple[str, ...]:
        """The axes that are free to turn, each of which has its own gains."""
        return self.linear.axes if self.linear else self.body.axes if self.body else AXES

    @property
    def axis_indices(self) -> list[int]:
        """Where its axes stand among roll, pitch and yaw."""
        return [AXES.index(axis) for axis in self.axes]

    @property
    def steps(self) -> int:
        return round(self.manoeuvre.duration_s * self.loop.rate_hz)

    @property
    def rigid(self) -> tuple[Body, Wheels]:
        """The body and its wheels, for the jobs that need them."""
        if self.body is None or self.wheels is None:
            raise InputError(
                f"this needs a platform with [body] and [wheels]; {self.name} has none"
            )
        return self.body, self.wheels

    @property
    def wheel_count(self) -> int:
        """How many wheels it has; none for a linear plant."""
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
        """A station that does not know the geometry records wheels 1 to 3 as x, y and z."""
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
        """Each wheel's highest speed [rpm]: where it is full, or where its motor gives out."""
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
        """Return the terms of [firmware] with the loop's rate, to read gains written in them."""
        return TermsWithRate.model_construct(**dict(self.firmware), rate_hz=self.loop.rate_hz)

    @property
    def gain_sets(self) -> dict[str, Gains]:
        terms = self.firmware_terms
        return {name: parse_gains(table, terms).on(self.axes) for name, table in self.gains.items()}

    @property
    def warnings(self) -> list[str]:
        if self.body is None or len(self.axes) < len(AXES):
            return []
        least, middle, most = np.linalg.eigvalsh(self.body.inertia)
        if most <= (least + middle) * (1 + 1e-9):
            return []
        return ["no real body has this inertia: one moment exceeds the sum of the other two"]

    def table(self, with_manoeuvre: bool = False) -> dict[str, Any]:
        """Return what `parse` reads. An unstated manoeuvre is left out unless it is asked for."""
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
        manoeuvre, wraps = self.manoeuvre_for(law), self.wraps(law)
        return [manoeuvre.size_deg(index, wraps) for index in self.axis_indices]

    def edited(self, **tables: Any) -> "Platform":
        """A checked copy: `edited(manoeuvre={"duration_s": 10})` changes that one key."""
        merged = self.table(with_manoeuvre="manoeuvre" in tables)
        for name, value in tables.items():
            merged[name] = merged.get(name, {}) | value if isinstance(value, dict) else value
        return Platform.parse(merged, self.name)


def preset_names() -> list[str]:
    """Return the names of the platforms that come with Slewdeck or with a plug-in's plant."""
    return sorted([*(path.stem for path in _PRESETS.glob("*.toml")), *PLANT_KINDS])


def own_platforms() -> dict[str, Path]:
    """Those in the operator's data folder, by name."""
    paths = sorted(home_path("platforms").glob("*.toml"), key=lambda path: path.stem.casefold())
    return {path.stem: path for path in paths}


def read_platform(path: Path) -> Platform:
    return Platform.parse({"name": path.stem[:200], **read_toml(path)}, str(path))


def write_platform(path: Path, platform: Platform) -> None:
    write_toml(path, {"name": platform.name, **platform.table()})


def load_platform(name: str) -> Platform:
    """A preset or one of the operator's own by its name, or a file by its path."""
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
