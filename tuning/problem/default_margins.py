"""The margins that a search keeps by default, and the remarks on a result's margins."""

from collections.abc import Mapping

from model.analysis.margins import AxisMargins
from model.base.numerals import show
from model.config.tuning_spec import Limits
from tuning.problem.limits import TITLES

DEFAULT_MARGINS = {"gain_margin_db": 6.0, "phase_margin_deg": 30.0}
_RISKS = {"gain_margin_db": "a small error in the model", "phase_margin_deg": "a little more delay"}


def unstated_margins(limits: Limits) -> dict[str, float]:
    """Return the default of each margin on which no limit is stated."""
    return {name: least for name, least in DEFAULT_MARGINS.items() if getattr(limits, name) is None}


def margins_below(margins: Mapping[str, AxisMargins], name: str) -> dict[str, float]:
    """Return, by axis, the margins of one kind that are below its default."""
    values = {
        axis: each.gain_db if name == "gain_margin_db" else each.phase_deg
        for axis, each in margins.items()
    }
    return {axis: value for axis, value in values.items() if value < DEFAULT_MARGINS[name]}


def margin_remarks(margins: Mapping[str, AxisMargins], limits: Limits, sought: bool) -> list[str]:
    """Return what to say of these margins. `sought` is whether a search tried for the defaults."""
    defaults, remarks = unstated_margins(limits), []
    for name in defaults:
        title, unit = TITLES[name]
        if thin := margins_below(margins, name):
            where = ", ".join(f"{show(value, unit, 2)} in {axis}" for axis, value in thin.items())
            remarks.append(
                f"the {title} is only {where}, so {_RISKS[name]} may make the loop unstable"
                + ("" if sought else f"; state a least {title}")
            )
    if not (sought and defaults):
        return remarks
    wanted = " and ".join(f"{show(x, TITLES[n][1])} of {TITLES[n][0]}" for n, x in defaults.items())
    if remarks:
        return [f"no gains that were tried keep the default {wanted}; these come nearest", *remarks]
    return [f"these gains keep at least {wanted}, as a search does by default"]
