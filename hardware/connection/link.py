"""A live connection to a platform, and the commands that can be given over it."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

from hardware.connection.link_core import LinkCore, Listener
from hardware.mavlink import protocol
from hardware.session import commands
from hardware.session.command_queue import QueuedCommand
from hardware.session.health import LinkStatus
from hardware.session.manoeuvre_runner import ManoeuvreProgress
from hardware.session.parameters import ParameterRequester
from hardware.session.session import Session
from hardware.transports.urls import check_speed
from model.base.errors import InputError, JobError
from model.config.manoeuvre import Manoeuvre
from model.laws.gains import Gains

__all__ = ["Link", "LinkStatus", "Listener", "ManoeuvreProgress"]

_STORING_S = 3.0  # how long to wait for the first answer to the command to store
_POLL_S = 0.01


class Link(LinkCore):
    """A live connection to a platform, opened by a URL.

    Any thread may call any method. A command returns at once, and is repeated until the platform
    acknowledges it. Except for `stop`, it raises JobError while the transport is down. A transport
    that fails is opened again, until the link is closed.
    """

    def send_raw(self, data: bytes) -> None:
        """Send bytes exactly as they are, without translating or framing them."""
        with self._writing:
            self._outbox.count(len(data), time.monotonic())
            self._transport.write(data, raw=True)

    def aim(self, target_deg: Sequence[float]) -> None:
        """Set the target to a roll, pitch and yaw [deg], and cancel any manoeuvre.

        Raises InputError if the target lies beyond the tilt guard.
        """
        with self._commanding() as session:
            session.aim(target_deg)

    def aim_rates(self, target_deg_s: Sequence[float]) -> None:
        """Set the rate law's target to the body rates p, q and r [deg/s]."""
        with self._commanding() as session:
            session.aim_rates(target_deg_s)

    def arm(self) -> None:
        """Arm the platform, so that its wheels obey the law. `status.armed` shows the result."""
        with self._commanding() as session:
            session.arm()

    def disarm(self) -> None:
        """Disarm the platform and cancel any manoeuvre. Unlike `stop`, this may be refused."""
        with self._commanding() as session:
            session.disarm()

    def stop(self) -> None:
        """Give STOP ahead of all queued commands, repeating it until it is confirmed."""
        with self._state:
            self._session.stop()
        self._send_what_is_due()

    def place(self, angles_deg: Sequence[float]) -> None:
        """Put a virtual platform at rest at a roll, pitch and yaw [deg]."""
        with self._commanding() as session:
            session.place(angles_deg)

    def set_stream_rate(self, hz: float) -> None:
        """Ask for this many samples a second, or for as many as the baud rate carries."""
        with self._commanding() as session:
            session.set_stream_rate(hz)

    def set_speed(self, factor: float) -> None:
        """Make a virtual platform run at this multiple of real time."""
        self.set_fault(protocol.SPEED, check_speed(factor))

    def set_fault(self, name: str, value: float) -> None:
        """Set one of a virtual platform's own parameters, such as `SIM_LOSS`."""
        self._queue_command(commands.setting(name, value, simulator_only=True))

    def set_link_loss(self, seconds: float) -> None:
        """Have the platform disarm after so many seconds without a station, or never if 0."""
        if not 0 <= seconds <= protocol.LONGEST_WAIT_S:
            raise InputError(f"the time must be between 0 and {protocol.LONGEST_WAIT_S:g} s")
        self._queue_command(commands.setting(protocol.LINK_LOSS, seconds, simulator_only=False))

    def nudge(self, torque_nm: Sequence[float], seconds: float) -> None:
        """Push a virtual platform with a torque [N·m] about x, y and z for so many seconds."""
        self._queue_command(commands.nudge(torque_nm, seconds))

    def restart_simulator(self) -> None:
        """Restart a virtual platform as a power cut would: disarmed, with its stored gains."""
        self._queue_command(commands.reboot())

    def store_gains(self) -> None:
        """Have the platform keep its gains across power-off, and block until it confirms.

        Raises JobError if it does not, or if the gains are on trial.
        """
        if self.trial_left_s is not None:
            raise JobError("the gains are on trial; keep them first")
        command, ended, answers = commands.store(), threading.Event(), []

        def done(answer: protocol.Message) -> None:
            answers.append(answer)
            ended.set()

        command.on_done, command.on_failed, command.quiet = done, ended.set, True
        self._queue_command(command)
        ended.wait(_STORING_S)
        while command.progress_s is not None and self.status.present and not ended.is_set():
            ended.wait(_POLL_S)
        if not answers:
            raise JobError("the platform did not confirm that it keeps its gains across power-off")

    def check_manoeuvre(self, manoeuvre: Manoeuvre) -> None:
        """Raise InputError if the manoeuvre would be refused even on an armed platform."""
        with self._state:
            self._session.check_manoeuvre(manoeuvre)

    def run_manoeuvre(
        self, manoeuvre: Manoeuvre, *, exact_start: bool = True, as_hardware: bool = False
    ) -> None:
        """Fly a manoeuvre. A simulator is placed and armed; hardware must be armed already.

        Hardware first flies to the start and comes to rest. Without `exact_start`, as for an
        excitation, a table that sticks or hunts near the start is near enough. With
        `as_hardware`, a simulator flies to the start too.
        """
        with self._commanding() as session:
            session.run_manoeuvre(manoeuvre, exact_start=exact_start, as_hardware=as_hardware)

    def cancel_manoeuvre(self) -> None:
        """End any manoeuvre early. The platform keeps the target that it has."""
        with self._state:
            self._session.cancel_manoeuvre()

    def conversation(self) -> AbstractContextManager[ParameterRequester]:
        """Return a context manager that gives one thread at a time access to the parameters."""
        return self._watch.conversation()

    def note_gains(self, gains: Gains | None, trial_s: float = 0.0) -> None:
        """Note the gains in force after an upload, and the time [s] left of their trial.

        With None, the gains count as unknown and are read again.
        """
        self._watch.note(gains, trial_s)
        if gains is None:
            self._watch.doubt()

    def _queue_command(self, command: QueuedCommand) -> None:
        with self._commanding() as session:
            session.order(command)

    @contextmanager
    def _commanding(self) -> Iterator[Session]:
        if problem := self._transport.problem:
            raise JobError(f"the command was not sent: {problem}")
        with self._state:
            yield self._session
