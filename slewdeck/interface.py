"""Every name that `import slewdeck` offers."""

from model.base.errors import InputError, JobError, SlewdeckError
from model.base.samples import Samples
from model.config.platform import Platform
from model.laws.gains import Gains
from model.simulator.simulation import Simulation
from model.timeseries.run import Run
from model.timeseries.steps import Step, find_steps
from slewdeck.plugins import register
from slewdeck.study import (
    analyse,
    closed_loop,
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
    "Candidate",
    "Gains",
    "InputError",
    "JobError",
    "LogPrediction",
    "Platform",
    "Run",
    "Samples",
    "Simulation",
    "SlewdeckError",
    "Step",
    "Study",
    "Twin",
    "analyse",
    "closed_loop",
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
