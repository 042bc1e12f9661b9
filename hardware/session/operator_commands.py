"""The part of a session that checks the operator's commands and queues them."""

from collections.abc import Callable, Sequence

from hardware.mavlink import protocol
from hardware.mavlink.identity import Identity
from hardware.mavlink.sample_decoder import SampleDecoder
from hardware.session import commands
from hardware.session.arming import Arming
from hardware.session.command_queue import CommandQueue, QueuedCommand, Topic
from hardware.session.guard_monitor import GuardMonitor
from hardware.session.manoeuvre_runner import ManoeuvreHost, ManoeuvreRunner
from hardware.session.stream_rate import StreamRate
from hardware.transports.translator import Abilities
from model.base.errors import InputError
from model.config.manoeuvre import Manoeuvre
from model.laws.gains import Gains
from model.timeseries.events import Event


class OperatorCommands:
    """Checks each command against what is known of the platform, and queues it.

    A command that the profile lacks, or that a guard forbids, raises InputError. `Session` adds
    the sending and the receiving, which keep that knowledge up to date.
    """

    def __init__(
        self, on_reboot: Callable[[], None], *, simulator: bool, bytes_a_second: float | None
    ) -> None:
        """Start with no platform. `on_reboot` is called when the platform's clock restarts."""
        self.present, self.simulator, self.armed = False, simulator, False
        self.gains: Gains | None = None
        self.wraps = True  # whether the platform's errors take the short way round
        self.abilities = Abilities()
        self.pilot: ManoeuvreRunner | None = None  # flies the current or last manoeuvre
        self.sentry = GuardMonitor()  # checks samples and targets against the guards
        self._decoder, self._queue = SampleDecoder(on_reboot, self.warn), CommandQueue(self.warn)
        self._stream_rate = StreamRate(bytes_a_second)
        self._events: list[Event] = []
        self._identity, self.arming = Identity(), Arming(self._queue, self._stop_because)
        self._echoes_rates = False  # whether the platform's last echo was of a rate target
        self._lost = ""  # why the transport is down; empty while it is up

    @property
    def _platform(self) -> protocol.Source | None:
        return self._identity.platform

    @property
    def may_be_armed(self) -> bool:
        """Whether a platform that takes STOP is armed, being armed or yet to confirm STOP."""
        unsettled = self._queue.waiting(Topic.STOP, Topic.ARMING)
        return self.abilities.stops and bool(self.armed or unsettled or self.arming.unrefuted)

    @property
    def stop_is_fresh(self) -> bool:
        """Whether STOP is waiting for a confirmation that is not yet overdue."""
        return self._queue.stop_is_fresh

    @property
    def tracks_rate(self) -> bool:
        """Whether the platform's law follows rate targets, as far as it has shown."""
        if self.abilities.aims != self.abilities.aims_rates:
            return self.abilities.aims_rates
        law = self.gains.law if self.gains else self.abilities.only_law
        return law.tracks_rate if law else self._echoes_rates

    def tell(self, kind: str, text: str, gains: Gains | None = None) -> None:
        """Add an event of this kind, at the time of the newest sample."""
        self._events.append(Event(self._decoder.time_s or 0.0, kind, text, gains))

    def warn(self, text: str) -> None:
        """Add a warning for the operator to the events."""
        self.tell("warning", text)

    def aim(self, target_deg: Sequence[float]) -> None:
        """Queue a target of roll, pitch and yaw [deg], and cancel any manoeuvre."""
        self._require(self.abilities.aims, "a target")
        target = commands.checked_angles(target_deg, wraps=self.wraps)
        self.sentry.check_target(target)
        self._give_target(commands.aim(target, wraps=self.wraps), target, "°")

    def aim_rates(self, target_deg_s: Sequence[float]) -> None:
        """Queue a target for the body rates [deg/s], and leave the attitude target as it is."""
        self._require(self.abilities.aims_rates, "a rate target")
        target = commands.checked_rates(target_deg_s)
        self.sentry.check_rates(target)
        self._give_target(commands.aim_rates(target), target, "°/s")

    def _give_target(self, command: QueuedCommand, target: Sequence[float], unit: str) -> None:
        text = "target " + ", ".join(f"{target[axis]:g}{unit}" for axis in self.sentry.axes)
        command.on_done = lambda _: self.tell("target", text)
        self.cancel_manoeuvre()
        self._queue.add(command)

    def arm(self) -> None:
        """Queue the command to arm. It is sent to a real table only if that is present now."""
        self._require(self.abilities.arms, "arming")
        # Hardware is armed only by an operator who can see that it is there.
        self.arming.arm(simulator_only=not self.present)

    def disarm(self) -> None:
        """Queue the command to disarm, and cancel any manoeuvre."""
        self._require(self.abilities.arms or self.abilities.stops, "disarming")
        self.cancel_manoeuvre()
        self.arming.disarm(emergency=False)

    def stop(self) -> None:
        """Queue STOP ahead of everything, and drop the commands that would move the platform.

        The operator is warned if it cannot be sent or cannot be confirmed.
        """
        self.cancel_manoeuvre()
        self._queue.drop(Topic.PLACING, Topic.TARGET)
        if self._identity.vehicle:
            self.warn(f"STOP was not sent: {self._identity.problem}")
            return
        if not self.abilities.stops:
            self.warn("this profile has no stop command; use the platform's own switch")
            return
        self.arming.disarm(emergency=True)
        self.tell("stop", "STOP")
        if self._lost:
            self.warn("STOP was not sent, as the link is down; use the platform's own switch")
        elif not self.abilities.confirms_stop:
            self.warn("STOP was sent, but this platform cannot confirm it")

    def place(self, angles_deg: Sequence[float]) -> None:
        """Queue the command that puts a virtual platform at rest at these angles [deg]."""
        command = commands.place(commands.checked_angles(angles_deg, wraps=self.wraps))
        if self.simulator:
            self.cancel_manoeuvre()
            self._queue.drop(Topic.TARGET)
        self._queue.add(command)

    def order(self, order: QueuedCommand) -> None:
        """Queue a command as it is, without cancelling a manoeuvre or checking the guards."""
        self._queue.add(order)

    def set_stream_rate(self, hz: float) -> None:
        """Ask for `hz` samples a second, or with a warning for as many as the line carries."""
        commands.stream_rate(hz)  # refuses what is out of range
        if (fitting := self._stream_rate.choose(hz)) < hz:
            self.warn(f"this baud rate carries {fitting:g} samples a second, not {hz:g}")
        self._queue.add(commands.stream_rate(fitting))

    def check_manoeuvre(self, manoeuvre: Manoeuvre) -> None:
        """Raise InputError if the platform takes no targets, or one lies beyond a guard."""
        self._require(self.abilities.aims or self.abilities.aims_rates, "a target")
        self.sentry.check_manoeuvre(manoeuvre, of_rates=self.tracks_rate)

    def run_manoeuvre(
        self, manoeuvre: Manoeuvre, *, exact_start: bool = True, as_hardware: bool = False
    ) -> None:
        """Begin a manoeuvre in place of any other, as `Link.run_manoeuvre` describes.

        Raises InputError if there is no platform, or if a real table is not armed.
        """
        self.check_manoeuvre(manoeuvre)
        starting_up = self.simulator and self._platform is None and not self._lost
        if not (self.present or starting_up):
            raise InputError("there is no platform on the link; connect to one first")
        if not (self.simulator or self.armed):
            raise InputError("the platform is not armed; arm it, then run the manoeuvre")
        host = ManoeuvreHost(self.sentry.axes, self.wraps, lambda: self.tracks_rate, exact_start)
        placed = self.simulator and not as_hardware
        runner = ManoeuvreRunner(
            manoeuvre, placed, self._queue, self._decoder, self._events.append, host
        )
        self.cancel_manoeuvre()
        self.pilot = runner

    def cancel_manoeuvre(self, why: str = "") -> None:
        """End any manoeuvre early, with a warning if `why` is given."""
        if self.pilot:
            self.pilot.cancel(why)

    @staticmethod
    def _require(able: bool, what: str) -> None:
        if not able:
            raise InputError(f"this profile has no command for {what}")

    def _stop_because(self, why: str) -> None:
        self.warn(f"{why}, so STOP follows it")
        self.stop()
