"""The limits that the station watches in flight, and what it does when one is passed."""

from typing import Annotated, Literal

from pydantic import Field

from model.base.schema import Positive, Section

Action = Literal["warn", "level", "stop"]


class Guards(Section):
    """The bounds that the station watches in flight, each with the action that it triggers."""

    tilt_deg: Annotated[Positive, Field(le=90)] | None = None
    """The largest roll or pitch, which no target may exceed. Left out: 95 % of the tilt stop."""
    tilt_action: Action = "warn"
    """The response to too much tilt: warn, also level out on the present heading, or STOP."""
    rate_deg_s: Positive | None = None
    """The highest body rate about any axis. Left out: the rate is not watched."""
    rate_action: Action = "warn"
    """The response to too high a rate: warn, also level out on the present heading, or STOP."""
    wheel_rpm: Positive | None = None
    """The highest speed of any wheel. Left out: 95 % of the wheel's top speed."""
    wheel_action: Action = "warn"
    """The response to too fast a wheel: warn, also level out on the present heading, or STOP."""
    divergence_deg: Annotated[Positive, Field(ge=2, le=180)] | None = None
    """How far an axis may accelerate away from its target (°/s for the rate law). Left out: 10."""
    divergence_action: Literal["warn", "stop"] = "stop"
    """The response to a diverging axis: only warn, or STOP."""
