"""The limits that the station watches in flight, and what it does when one is passed."""

from typing import Annotated, Literal

from pydantic import Field

from model.base.schema import Positive, Section

Action = Literal["warn", "level", "stop"]


class Guards(Section):
    tilt_deg: Annotated[Positive, Field(le=90)] | None = None
    """Of roll and of pitch; no target may lie beyond it. Left out: 95 % of the tilt stop."""
    tilt_action: Action = "warn"
    """Only warn; or also aim at level, on the present heading; or STOP."""
    rate_deg_s: Positive | None = None
    """Of the body about any axis."""
    rate_action: Action = "warn"
    """Only warn; or also aim at level, on the present heading; or STOP."""
    wheel_rpm: Positive | None = None
    """Of any wheel. Left out: 95 % of its top speed."""
    wheel_action: Action = "warn"
    """Only warn; or also aim at level, on the present heading; or STOP."""
    divergence_deg: Annotated[Positive, Field(ge=2, le=180)] | None = None
    """How far an axis may gain speed away from its target; °/s for the rate law. Left out: 10."""
    divergence_action: Literal["warn", "stop"] = "stop"
    """Only warn, or STOP."""
