"""Comparing the steps of a run with what a platform predicts of them."""

from dataclasses import dataclass, field, replace

from model.config.platform import Platform
from model.simulator.step_prediction import Prediction, predict
from model.timeseries.run import Run
from model.timeseries.steps import Step, find_steps


@dataclass(frozen=True, eq=False)
class Comparison(Prediction):
    """A measured `step` beside its predicted `flight`, which differ by `rms_deg` degrees rms.

    Both `step.axes` and `flight.axes` hold the metrics by axis. For a step of rates, all that is
    in degrees is in deg/s.
    """

    step: Step = field(kw_only=True)

    @property
    def predicted_itae(self) -> float | None:
        """The model's ITAE [rad·s²], or None if its flight diverged."""
        return self.flight.costs["itae"]


def steps_on(run: Run, platform: Platform | None) -> list[Step]:
    """Return a run's steps, found with this platform in place of the run's own if it is given."""
    return find_steps(replace(run, platform=platform or run.platform))


def compare_step(run: Run, step: Step, platform: Platform) -> Comparison:
    """Fly one of a run's steps on the model, from the state and with the gains it had."""
    prediction = predict(step, platform, run.gains_at(step.time_s), run)
    return Comparison(**vars(prediction), step=step)
