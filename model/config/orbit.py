"""The parameters of a circular orbit, and of what disturbs a satellite in it."""

import math
from typing import Annotated

from pydantic import Field

from model.base.schema import NonNegative, Number, Positive, Section, Triple

EARTH_GM = 3.986004418e14  # m³/s²
EARTH_RADIUS_KM = 6378.137
EARTH_DIPOLE = 7.9e15  # Wb·m
SOLAR_PRESSURE = 1367 / 299_792_458  # N/m²


class Orbit(Section):
    """A circular orbit and its environment.

    Attitude is measured against the orbit frame, with x along the velocity and z towards nadir.
    """

    radius_km: Annotated[Positive, Field(gt=EARTH_RADIUS_KM)]
    """The orbit's radius, measured from the Earth's centre."""
    magnetic_inclination_deg: Annotated[NonNegative, Field(le=180)] = 0.0
    """The orbit's inclination to the geomagnetic equator. A flight starts at the ascending node."""
    dipole_a_m2: Triple = (0.0, 0.0, 0.0)
    """The satellite's residual magnetic moment, in body axes."""
    areas_m2: tuple[NonNegative, NonNegative, NonNegative] = (0.0, 0.0, 0.0)
    """The area seen along x, along y and along z."""
    centre_of_pressure_m: Triple = (0.0, 0.0, 0.0)
    """The centre of pressure's offset from the centre of mass, in body axes."""
    density_kg_m3: NonNegative = 0.0
    """The density of the atmosphere at the orbit's height."""
    drag_coefficient: NonNegative = 2.2
    """The satellite's aerodynamic drag coefficient, Cd."""
    reflectance: Annotated[NonNegative, Field(le=1)] = 0.6
    """The share of sunlight that is reflected."""
    sun_angle_deg: Annotated[Number, Field(ge=-90, le=90)] = 0.0
    """The sun's height above the plane of the orbit. The run starts at noon."""

    @property
    def radius(self) -> float:
        """The orbit's radius [m]."""
        return 1e3 * self.radius_km

    @property
    def rate(self) -> float:
        """The orbital rate ω0 [rad/s]."""
        return math.sqrt(EARTH_GM / self.radius**3)
