"""The errors of one axis's angle and rate readings."""

from model.kernel.elementary import gaussian, wrap
from model.kernel.lanes import Lanes, nearest, where
from model.kernel.records import Record


class Sensor(Record):
    """The noise, bias, drift, lag and quantisation of one axis's readings, in rad and s."""

    angle_sigma: Lanes
    rate_sigma: Lanes
    rate_bias: Lanes
    drift_per_step: Lanes
    angle_step: Lanes  # the resolution of the angle; 0 if it is not quantised
    lag_retained: Lanes  # the share of the filter's error that is left after one step
    lag_mean: Lanes  # the share of a step's motion that the filter has not yet followed
    generator: Lanes
    angle_noise: Lanes  # of the next reading
    rate_error: Lanes  # of the next reading: its noise and its bias
    angle_error: Lanes  # of the latest reading, from all causes
    drift: Lanes
    lag_error: Lanes
    last_angle: Lanes

    def draw(self) -> None:
        """Draw the noise of the next reading."""
        first, state = gaussian(self.generator)
        second, self.generator = gaussian(state)
        self.angle_noise = self.angle_sigma * first
        self.rate_error = self.rate_bias + self.rate_sigma * second

    def read(self, angle: Lanes) -> None:
        """Set `angle_error` for a reading of this true angle. Reading twice changes nothing."""
        self.lag_error -= wrap(angle - self.last_angle) * self.lag_mean
        self.last_angle = angle
        error = self.lag_error + self.drift + self.angle_noise
        stepped = self.angle_step * nearest((angle + error) / self.angle_step) - angle
        self.angle_error = where(self.angle_step > 0.0, stepped, error)

    def age(self) -> None:
        """Advance the lag and the drift by one control step."""
        self.lag_error *= self.lag_retained
        self.drift += self.drift_per_step
