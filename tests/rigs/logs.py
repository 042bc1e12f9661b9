"""An imperfect rig's files and logs as the product's own objects."""

from model.base.samples import Samples
from model.config.platform import Platform
from model.laws.gains import parse_gains
from model.timeseries.run import Run


def _without_format(table):
    return {key: value for key, value in table.items() if key != "format"}


def as_platform(table):
    return Platform.parse(_without_format(table), "the rig")


def as_gains(rig):
    return parse_gains(_without_format(rig.gains)).on(rig.axes)


def as_run(log, *without):
    """Return a log as a run, without the columns whose names start with any of `without`."""
    kept = {name: values for name, values in log.items() if not name.startswith(without)}
    return Run("log", Samples.blank(len(log["time_s"])).with_columns(kept))
