"""A linear plant as a platform file states it: a transfer function, or state-space matrices."""

import math
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from model.base.arrays import Array
from model.base.schema import Number, PerWheel, Positive, Section
from model.base.signals import Signal
from model.base.units import AXES

MOST_STATES = 20
TORQUE_UNITS = ("N·m", "N m", "Nm")

Axis = Literal["roll", "pitch", "yaw"]
_Numbers = Annotated[tuple[Number, ...], Field(min_length=1, max_length=MOST_STATES + 1)]
_Matrix = Annotated[tuple[_Numbers, ...], Field(min_length=1, max_length=MOST_STATES)]
_Words = Annotated[str, Field(strict=True, max_length=40)]


class Realisation(NamedTuple):
    """The model x' = a·x + b·input, angles [rad] = c·x.

    `torques` and `signals` are further outputs, as rows of weights on x and then the input.
    """

    a: Array
    b: Array
    c: Array
    torques: Array
    signals: tuple[tuple[Signal, Array], ...] = ()


class Linear(Section):
    """The base of the plants that have no wheels, which scales and limits their input."""

    command_gain: PerWheel = (1.0, 1.0, 1.0)
    """The plant's input for one unit of controller output."""
    max_input: Positive | None = None
    """The size at which the plant's input saturates. Left out: there is no limit."""

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the axes that the plant turns."""
        raise NotImplementedError

    @property
    def input_scale(self) -> Array:
        """The plant's input per unit of controller output, for each of its axes."""
        return np.array([self.command_gain[AXES.index(axis)] for axis in self.axes])

    def realised(self) -> Realisation:
        """Return the plant as state-space matrices."""
        raise NotImplementedError

    def polynomials(self, axis: int) -> tuple[Array, Array]:
        """Return the numerator and the denominator from one axis's input to its angle [rad]."""
        raise NotImplementedError


def _cancelled(numerator: Array, denominator: Array) -> tuple[Array, Array]:
    """Return both polynomials without leading zeros, and without their common factors of s."""
    numerator, denominator = np.trim_zeros(numerator, "f"), np.trim_zeros(denominator, "f")
    while numerator[-1] == 0 and denominator[-1] == 0:
        numerator, denominator = numerator[:-1], denominator[:-1]
    return numerator, denominator


class Stage(Section):
    """One transfer function in a chain, with its coefficients of s from the highest power down."""

    numerator: _Numbers
    denominator: _Numbers
    output: _Words = ""
    """A name under which its output is plotted."""
    unit: _Words = ""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_degrees()
        return self

    def check_degrees(self) -> None:
        """Raise ValueError if a polynomial is zero, or if there are more zeros than poles."""
        if not any(self.numerator) or not any(self.denominator):
            raise ValueError("has a numerator or a denominator that is zero")
        zeros, poles = (len(each) - 1 for each in self.polynomials)
        if zeros > poles:
            raise ValueError(
                f"is improper: its numerator has degree {zeros} and its denominator {poles}; "
                "coefficients go from the highest power of s to the lowest"
            )

    @property
    def polynomials(self) -> tuple[Array, Array]:
        """The numerator and the denominator, with their common factors of s cancelled."""
        return _cancelled(np.array(self.numerator), np.array(self.denominator))


class TransferFunction(Linear):
    """A plant on one axis, given as the transfer function from its input to its angle."""

    axis: Axis = "roll"
    """The one axis that the plant turns."""
    numerator: _Numbers
    """The numerator's coefficients of s, highest power first, as in [2, 1]."""
    denominator: _Numbers
    """The denominator's coefficients of s, highest power first. It needs the higher degree."""
    stages: Annotated[tuple[Stage, ...], Field(max_length=8)] = ()
    """The blocks that the input passes through first, such as an amplifier and a motor."""
    angles: Literal["rad", "deg"] = "rad"
    """The angle unit in which the loop was written. It only scales the inner signals."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._chain[-1].check_degrees()
        order = sum(len(stage.polynomials[1]) - 1 for stage in self._chain)
        if order > MOST_STATES:
            raise ValueError(f"has order {order}, and the limit is {MOST_STATES}")
        numerator, denominator = self.polynomials(0)
        if len(numerator) == len(denominator):
            raise ValueError(
                "is not strictly proper: an angle cannot jump with its command, so the "
                "denominator needs a higher degree than the numerator"
            )
        with np.errstate(over="ignore", invalid="ignore"):
            if not np.all(np.abs(self.realised().a) < 1e30):
                raise ValueError("has coefficients that are too far apart to compute with")
        return self

    @property
    def axes(self) -> tuple[str, ...]:
        """The one axis that the plant turns, as a tuple."""
        return (self.axis,)

    @property
    def _chain(self) -> list[Stage]:
        last = Stage.model_construct(numerator=self.numerator, denominator=self.denominator)
        return [*self.stages, last]

    @property
    def _per_radian(self) -> float:
        return math.degrees(1) if self.angles == "deg" else 1.0

    @property
    def input_scale(self) -> Array:
        """The input per unit of controller output, allowing for a loop written in degrees."""
        return super().input_scale * self._per_radian

    def polynomials(self, axis: int) -> tuple[Array, Array]:
        """Return the numerator and denominator of the whole chain, with the angle in radians."""
        numerator, denominator = np.array([1 / self._per_radian]), np.ones(1)
        for top, bottom in (stage.polynomials for stage in self._chain):
            numerator, denominator = np.convolve(numerator, top), np.convolve(denominator, bottom)
        return _cancelled(numerator, denominator)

    def realised(self) -> Realisation:
        """Return the chain as matrices, with each stage in controllable canonical form."""
        order = sum(len(stage.polynomials[1]) - 1 for stage in self._chain)
        *states, signal = np.eye(order + 1)
        slopes, signals, torque = [], [], signal
        for number, stage in enumerate(self._chain, start=1):
            top, bottom = (each[::-1] / stage.polynomials[1][0] for each in stage.polynomials)
            own = [states.pop(0) for _ in bottom[1:]]  # a variable and its derivatives
            own.append(signal - bottom[:-1] @ np.reshape(own, (-1, order + 1)))
            slopes += own[1:]
            signal = top @ np.array(own[: len(top)])
            if stage.unit in TORQUE_UNITS:
                torque = signal
            elif stage.output:
                signals.append((Signal(f"STAGE_{number}", stage.output, stage.unit), signal))
        system, angle = np.array(slopes), signal[None, :-1] / self._per_radian
        return Realisation(system[:, :-1], system[:, -1:], angle, torque[None], tuple(signals))


class StateSpace(Linear):
    """A plant x' = a·x + b·input, angles [rad] = c·x, with an input and an angle for each axis."""

    outputs: Annotated[tuple[Axis, ...], Field(min_length=1)] = ("roll", "pitch", "yaw")
    """The axes that the rows of c give."""
    a: _Matrix
    """The state matrix, by rows, which gives the states' rates from the states."""
    b: _Matrix
    """The input matrix, by rows, which gives the states' rates from the inputs."""
    c: _Matrix
    """The output matrix, by rows, which gives the angles in radians from the states."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.outputs != tuple(axis for axis in AXES if axis in self.outputs):
            raise ValueError("needs its outputs once each, in the order roll, pitch, yaw")
        states, axes = len(self.a), len(self.outputs)
        shapes = {"a": (states, states), "b": (states, axes), "c": (axes, states)}
        for name, (rows, columns) in shapes.items():
            if [len(row) for row in getattr(self, name)] != [columns] * rows:
                raise ValueError(f"needs {rows} rows of {columns} numbers in {name}")
        for index, axis in enumerate(self.outputs):
            if not self._markov(index).any():
                raise ValueError(f"has no path from the {axis} input to the {axis} angle")
        return self

    @property
    def axes(self) -> tuple[str, ...]:
        """The axes that the plant turns, which are its `outputs`."""
        return self.outputs

    def realised(self) -> Realisation:
        """Return the matrices as arrays. Each input is reported as its axis's torque."""
        a, b, c = np.array(self.a), np.array(self.b), np.array(self.c)
        return Realisation(a, b, c, np.eye(sum(b.shape))[len(a) :])

    def _markov(self, axis: int) -> Array:
        """Return one axis's Markov parameters, c·b, c·a·b, c·a²·b and so on."""
        a, b, c, *_ = self.realised()
        return np.array(
            [c[axis] @ np.linalg.matrix_power(a, n) @ b[:, axis] for n in range(len(a))]
        )

    def polynomials(self, axis: int) -> tuple[Array, Array]:
        """Return the numerator and the denominator from one axis's input to its angle [rad]."""
        # From the Markov parameters, so that a coefficient that should vanish does so exactly.
        denominator = np.poly(np.array(self.a)).real.astype(float)
        return _cancelled(np.convolve(denominator, self._markov(axis))[: len(self.a)], denominator)
