"""A platform: everything that is known of a testbed, as a preset or the operator's own file."""

from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

import resources
from model.arrays import Array
from model.body import Body, Wheels
from model.errors import InputError, unknown
from model.files import read_toml, typed_path, write_toml
from model.firmware_terms import FirmwareTerms, TermsWithRate
from model.gains import Gains, parse_gains
from model.goals import Limits, Margins, Tuning, Uncertainty, ZieglerNichols
from model.guards import Guards
from model.home import home_path
from model.linear import Linear, StateSpace, TransferFunction
from model.loop import Disturbance, Loop, Sensors
from model.manoeuvre import Manoeuvre
from model.orbit import Orbit
from model.schema import Section
from model.units import AXES, RPM

MOST_STEPS = 2_000_000
LONGEST_DELAY_STEPS = 200
_PRESETS = resources.FOLDER / "platforms"
_TYPICAL_TOP_SPEED = 6000 / RPM


class Platform(Section):
    name: Annotated[str, Field(strict=True, min_length=1, max_length=200)] = "platform"
    description: Annotated[str, Field(strict=True)] = ""
    starting_gains: Annotated[str, Field(strict=True)] | None = None
    body: Body | None = None
    wheels: Wheels | None = None
    orbit: Orbit | None = None
    transfer_function: TransferFunction | None = None
    state_space: StateSpace | None = None
    loop: Loop = Field(default_factory=Loop)
    firmware: FirmwareTerms = Field(default_factory=FirmwareTerms)
    sensors: Sensors = Field(default_factory=Sensors)
    disturbance: Disturbance = Field(default_factory=Disturbance)
    manoeuvre: Manoeuvre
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

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_plant()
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
        kinds = ("body", "wheels", "orbit", "transfer_function", "state_space")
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
        return self.transfer_function or self.state_space

    @property
    def axes(self) -> tuple[str, ...]:
        return self.linear.axes if self.linear else AXES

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
    def wheel_inertia(self) -> Array:
        """As given; else that of a wheel that is full at 6000 rpm; else 0.1 % of the body's."""
        if self.wheels is None:
            return np.full(3, np.nan)
        if self.wheels.inertia_kg_m2:
            return np.array(self.wheels.inertia_kg_m2)
        if self.wheels.max_momentum_nms:
            return np.array(self.wheels.max_momentum_nms) / _TYPICAL_TOP_SPEED
        return np.full(3, 1e-3 * self.rigid[0].inertia.diagonal().max())

    @property
    def top_wheel_rpm(self) -> Array:
        momentum = self.wheels.max_momentum_nms if self.wheels else None
        return np.array(momentum or np.inf) / self.wheel_inertia * RPM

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
        if self.body is None:
            return []
        least, middle, most = np.linalg.eigvalsh(self.body.inertia)
        if most <= (least + middle) * (1 + 1e-9):
            return []
        return ["no real body has this inertia: one moment exceeds the sum of the other two"]

    def edited(self, **tables: Any) -> "Platform":
        """A checked copy: `edited(manoeuvre={"duration_s": 10})` changes that one key."""
        merged = self.table()
        for name, value in tables.items():
            merged[name] = merged.get(name, {}) | value if isinstance(value, dict) else value
        return Platform.parse(merged, self.name)


def preset_names() -> list[str]:
    return sorted(path.stem for path in _PRESETS.glob("*.toml"))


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
    if name.lower() in preset_names():
        return read_platform(_PRESETS / f"{name.lower()}.toml")
    path = typed_path(name)
    if not path.is_file() and name in (own := own_platforms()):
        return read_platform(own[name]).but(name=name)
    if path.suffix or len(path.parts) > 1 or path.is_file():
        return read_platform(path)
    raise InputError(unknown("platform", name, [*preset_names(), *own_platforms()]))
