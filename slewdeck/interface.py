"""Every name that `import slewdeck` offers."""

from hardware.connection.upload import UploadResult
from hardware.safety.signs.report import SignReport
from hardware.session.health import LinkStatus
from model.base.errors import InputError, JobError, SlewdeckError
from model.base.samples import Samples
from model.config.platform import Platform
from model.laws.gains import Gains
from model.simulator.simulation import Simulation
from model.timeseries.events import Event
from model.timeseries.run import Run
from model.timeseries.steps import Step, find_steps
from slewdeck.autotuning.results import AutotuneResult
from slewdeck.connection import Connection, connect
from slewdeck.jobs.comparing import Comparison
from slewdeck.jobs.recording import Recording
from slewdeck.plugins import register
from slewdeck.study import (
    analyse,
    closed_loop,
    compare,
    identify,
    load_gains,
    load_platform,
    make_gains,
    monte_carlo,
    open_log,
    plant_model,
    predict,
    save,
    simulate,
    tune,
)
from tuning.identification.prediction import LogPrediction
from tuning.identification.twin import Twin
from tuning.linear.analysis import Analysis
from tuning.monte_carlo import Study
from tuning.tuner import Candidate

__all__ = [
    "Analysis",
    "AutotuneResult",
    "Candidate",
    "Comparison",
    "Connection",
    "Event",
    "Gains",
    "InputError",
    "JobError",
    "LinkStatus",
    "LogPrediction",
    "Platform",
    "Recording",
    "Run",
    "Samples",
    "SignReport",
    "Simulation",
    "SlewdeckError",
    "Step",
    "Study",
    "Twin",
    "UploadResult",
    "analyse",
    "closed_loop",
    "compare",
    "connect",
    "find_steps",
    "identify",
    "load_gains",
    "load_platform",
    "make_gains",
    "monte_carlo",
    "open_log",
    "plant_model",
    "predict",
    "register",
    "save",
    "simulate",
    "tune",
]
