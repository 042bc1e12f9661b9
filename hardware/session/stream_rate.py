"""Which stream rate to ask for, so that it fits the line."""

import math

_SHARE = 0.6  # of a serial line; the rest is for answers, and for a rough clock at the far end
_CROWDED = 0.8
_SAMPLE_BYTES = 116  # the attitude and both wheel vectors, until a sample has been measured
_UNASKED_S = 0.5  # a platform that has not streamed by then is asked to
_MODEST_HZ, _AMPLE_HZ = 25.0, 200.0
_COUNTING_S = 3.0
_MEASURED_SAMPLES = 10
_LONGER = 1.1  # a sample that is this much longer than was allowed for calls for a new rate


class StreamRate:
    """Chooses the stream rate to ask for, from the line's speed and the size of a sample."""

    def __init__(self, bytes_a_second: float | None) -> None:
        """Start with no rate chosen. `bytes_a_second` is None for a line with no limit."""
        self._capacity = bytes_a_second or math.inf
        self._sample_bytes = float(_SAMPLE_BYTES)
        self._chosen: float | None = None  # by the operator
        self._ask_at = math.inf
        self._since, self._bytes, self._samples = 0.0, 0, 0
        self._streamed_bytes = self._streamed_samples = 0

    @property
    def fastest_hz(self) -> float:
        """The highest rate [Hz] whose samples take no more than 60% of the line, or else 1."""
        fitting = _SHARE * self._capacity / self._sample_bytes
        return max(float(math.floor(fitting)), 1.0) if math.isfinite(fitting) else fitting

    def choose(self, hz: float) -> float:
        """Remember the operator's choice of rate [Hz], and return as much of it as fits."""
        self._chosen, self._ask_at = hz, math.inf
        return min(hz, self.fastest_hz)

    def begin(self, now: float) -> None:
        """Start counting afresh at `now` [s], since the platform has appeared or restarted."""
        self._ask_at = now if self._must_ask else now + _UNASKED_S
        self._since, self._bytes, self._samples = now, 0, 0

    @property
    def _must_ask(self) -> bool:
        return self._chosen is not None or math.isfinite(self._capacity)

    def count_streamed(self, size: int) -> None:
        """Count the bytes of a frame that is part of a sample."""
        self._streamed_bytes += size

    def _measure(self, now: float, samples: int) -> None:
        """Allow for commands, further wheels and channels before they can crowd the line."""
        self._streamed_samples += samples
        if self._streamed_samples >= _MEASURED_SAMPLES:
            measured = self._streamed_bytes / self._streamed_samples
            self._streamed_bytes = self._streamed_samples = 0
            if measured > _LONGER * self._sample_bytes and math.isfinite(self._capacity):
                self._sample_bytes, self._ask_at = measured, now

    def count(self, now: float, size: int = 0, samples: int = 0) -> None:
        """Count `size` received bytes and `samples`, and lower the rate if the line is full."""
        self._measure(now, samples)
        self._bytes, self._samples = self._bytes + size, self._samples + samples
        if samples and not self._must_ask:
            self._ask_at = math.inf
        if now - self._since >= _COUNTING_S:
            crowded = self._bytes > _CROWDED * self._capacity * (now - self._since)
            if crowded and self._samples:  # it sends further signals, or ignored the last request
                self._sample_bytes = max(self._bytes / self._samples, _SAMPLE_BYTES)
                self._ask_at = now
            self._since, self._bytes, self._samples = now, 0, 0

    def due(self, now: float) -> float | None:
        """Return the rate [Hz] to ask for at `now` [s], or None if no request is due."""
        if now < self._ask_at:
            return None
        self._ask_at = math.inf
        return min(self._chosen or (_AMPLE_HZ if self._must_ask else _MODEST_HZ), self.fastest_hz)
