"""Three-vectors as tuples of lanes."""

from typing import TypeAlias

from model.kernel.lanes import Lanes, equation

Vector: TypeAlias = tuple[Lanes, Lanes, Lanes]
Matrix: TypeAlias = tuple[Vector, Vector, Vector]  # by rows


@equation
def add(a: Vector, b: Vector) -> Vector:
    """Return the sum of two vectors."""
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@equation
def scaled(a: Vector, factor: Lanes) -> Vector:
    """Return the vector multiplied by a number."""
    return a[0] * factor, a[1] * factor, a[2] * factor


@equation
def moved(a: Vector, direction: Vector, distance: Lanes) -> Vector:
    """Return a + direction * distance."""
    return add(a, scaled(direction, distance))


@equation
def dot(a: Vector, b: Vector) -> Lanes:
    """Return the dot product of two vectors."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@equation
def cross(a: Vector, b: Vector) -> Vector:
    """Return the cross product a × b."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@equation
def times(matrix: Matrix, a: Vector) -> Vector:
    """Return the product of a matrix and a column vector."""
    return dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a)
