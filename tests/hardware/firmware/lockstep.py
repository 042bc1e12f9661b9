"""The station on a board's own clock, so that no result depends on how busy the computer is."""

from hardware.connection.upload import write_gains_verified
from hardware.session.parameters import read_platform_gains
from hardware.session.session import Session

TICK_S = 0.005


class Station:
    """`exchange(seconds, data)` lets the board run, and returns the bytes that it sent."""

    def __init__(self, exchange):
        self._exchange, self._readings = exchange, []
        self.session = Session(self._readings.append, lambda: None, bytes_a_second=11520)
        self.now, self.batches, self.events = 0.0, [], []
        self.until(lambda: self.status.present and self.batches)

    @property
    def status(self):
        return self.session.status(self.now)

    @property
    def newest(self):
        """The last batch of samples."""
        return self.batches[-1]

    def tick(self, data=b""):
        answer = self._exchange(TICK_S, data + self.session.outgoing(self.now))
        self.now += TICK_S
        self.session.receive(answer, self.now)
        samples, events = self.session.collect(self.now)
        self.batches += [samples] if len(samples) else []
        self.events += events

    def run(self, seconds):
        for _ in range(round(seconds / TICK_S)):
            self.tick()

    def until(self, condition, seconds=3):
        deadline = self.now + seconds
        while not condition():
            assert self.now < deadline, "the condition never came true"
            self.tick()

    def ask(self, request, enough, patience_s):
        self._readings.clear()
        data, deadline, heard = self.session.request(request), self.now + patience_s, set()
        while self.now < deadline:
            self.tick(data)
            data = b""
            while self._readings:
                if enough(reading := self._readings.pop(0)):
                    return True
                if reading.name not in heard:
                    heard.add(reading.name)
                    deadline = self.now + patience_s
        return False

    def gains(self):
        return read_platform_gains(self)

    def upload(self, gains):
        result = write_gains_verified(self, gains)
        assert result.verified, result.message
        self.session.note_gains(result.held)
        return result.held

    def carry_out(self, order):
        answers = []
        order.on_done = answers.append
        self.session.order(order)
        self.until(lambda: answers)
