"""The station's end of the protocol, with no I/O, no thread and no clock of its own."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from hardware.mavlink import protocol
from hardware.mavlink.framing import Framer
from hardware.mavlink.identity import Identity
from hardware.mavlink.protocol import Message, mavlink
from hardware.mavlink.sample_decoder import UNKNOWN, SampleDecoder
from hardware.mavlink.signing import Key
from hardware.session import commands
from hardware.session.addressing import COMPONENT, SYSTEM, Addressing
from hardware.session.arming import Arming
from hardware.session.command_queue import CommandQueue, QueuedCommand, Topic
from hardware.session.guard_monitor import Breach, GuardMonitor
from hardware.session.health import STALE_S, Battery, LinkStatus, Traffic
from hardware.session.manoeuvre_runner import ManoeuvreHost, ManoeuvreRunner
from hardware.session.parameters import Reading, Request
from hardware.session.stream_rate import StreamRate
from hardware.transports.translator import Abilities
from model.base.errors import InputError
from model.base.samples import Samples
from model.config.manoeuvre import Manoeuvre
from model.laws.gains import Gains
from model.timeseries.events import Event

__all__ = ["COMPONENT", "SYSTEM", "Session"]

_SILENCE_S = 3.0
_HEARTBEAT_S, _CALLING_S = 1.0, 0.2
_BATTERY_LIFE_S = 10.0
_BATTERIES = {mavlink.MAVLINK_MSG_ID_SYS_STATUS, mavlink.MAVLINK_MSG_ID_BATTERY_STATUS}
_ANSWERS = {
    mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION,
    mavlink.MAVLINK_MSG_ID_HEARTBEAT,
    mavlink.MAVLINK_MSG_ID_COMMAND_ACK,
    mavlink.MAVLINK_MSG_ID_ATTITUDE_TARGET,
    mavlink.MAVLINK_MSG_ID_PARAM_VALUE,
    mavlink.MAVLINK_MSG_ID_STATUSTEXT,
}


class Session:
    """Keeps to the first platform that it hears. `now` is the caller's clock, in seconds."""

    def __init__(
        self,
        on_reading: Callable[[Reading], None],
        on_arrival: Callable[[], None],
        *,
        simulator: bool = False,
        passphrase: str = "",
        bytes_a_second: float | None = None,
    ) -> None:
        """`on_arrival` is called when the platform appears, returns or has rebooted."""
        self._on_reading, self._on_arrival = on_reading, on_arrival
        self.present, self.simulator, self.armed = False, simulator, False
        self.gains: Gains | None = None
        self.wraps = True  # whether the platform's errors take the short way round
        self.pilot: ManoeuvreRunner | None = None
        self.sentry, self.abilities = GuardMonitor(), Abilities()
        self._key = key = Key(passphrase) if passphrase else None
        self._framer, self._addressing = Framer(key), Addressing(key)
        self._assembler, self._orders = (
            SampleDecoder(self._on_reboot, self.warn),
            CommandQueue(self.warn),
        )
        self._traffic, self._pacing = Traffic(), StreamRate(bytes_a_second)
        self._battery: tuple[Battery | None, float] = None, 0.0  # and when it was heard
        self._events: list[Event] = []
        self._identity, self.arming = Identity(), Arming(self._orders, self._stop_because)
        self._echoes_target = False
        self._echoes_rates = False  # whether its last echo was of a rate target
        self._heard_at = self._beat_at = self._arrived_at = -math.inf
        self._sampled_at: float | None = None
        self._in_gap = self._flew_rates = False
        self._lost = ""  # why the line is dead

    def receive(self, data: bytes, now: float) -> None:
        streams = self._assembler.handlers
        self._pacing.count(now, size=len(data))
        for frame in self._framer.feed(data):
            if not self._identity.accepts(frame):
                if self.present and self._platform is None:
                    self._depart("another vehicle has taken the platform's place")
                continue
            if not self.present:
                self._arrive(now)
            self._heard_at = now
            self._traffic.frames += 1
            self._traffic.missed += frame.missed
            if handler := streams.get(frame.message_id):
                self._pacing.count_streamed(len(frame.whole))
                handler(frame)
            elif frame.message_id in _ANSWERS:
                self._addressing.hear(message := frame.message(), frame.version)
                self._on_answer(message, now)
            elif frame.message_id in _BATTERIES and (seen := commands.battery_of(frame.message())):
                self._battery = seen, now

    def collect(self, now: float) -> tuple[Samples, list[Event]]:
        """What has happened since the last call."""
        samples = self._assembler.take()
        if len(samples):
            self._sampled_at, self._in_gap = now, False
            self._traffic.samples += len(samples)
            self._pacing.count(now, samples=len(samples))
            for breach in self.sentry.watch(samples, armed=self.armed, of_rates=self.tracks_rate):
                self._act_on(breach, samples)
            if self.pilot:
                self.pilot.steer(samples, now)
        elif self.present and now - max(self._sampled_at or now, self._arrived_at) > STALE_S:
            self._open_gap("the samples stopped")
        if self.pilot:
            self.pilot.mind_the_clock(now)
        self._traffic.mark(now)
        if self.present and now - self._heard_at > _SILENCE_S:
            self._depart("the platform fell silent")
        events = self._events.copy()
        self._events.clear()
        return samples, events

    def outgoing(self, now: float, most: int | None = None) -> bytes:
        """Return the commands and the heartbeat that are due: `most` of them, or a new STOP."""
        if (hz := self._pacing.due(now)) and self.abilities.sets_rate:
            self._orders.add(replace(commands.stream_rate(hz), quiet=True))
        beats = most != 0 and now - self._beat_at >= (_HEARTBEAT_S if self.present else _CALLING_S)
        known, direct = self._platform is not None, self.abilities.speaks_mavlink
        self._orders.await_echoes = self._echoes_target and direct and not self.simulator
        room, doubt = most and most - beats, self.arming.doubt_ends_at
        messages = self._orders.due(
            now, known=known, simulator=self.simulator, most=room, doubt_ends_at=doubt
        )
        if direct and not known:  # this is a STOP, and whatever is there may be flying
            messages = [] if self._identity.vehicle else [*map(commands.unforced, messages)]
        for message in messages:
            if message.get_type() == "SET_ATTITUDE_TARGET" and not self._echoes_target:
                self._note_target(message)
            self.arming.note_sent(message, now, armed=self.armed)
        if beats:
            self._beat_at = now
            messages.append(self._addressing.heartbeat(searching=not self.present))
        return b"".join(self._addressing.frame(each, self._platform) for each in messages)

    def request(self, request: Request) -> bytes:
        return b"" if self._identity.vehicle else self._addressing.request(request, self._platform)

    def status(self, now: float) -> LinkStatus:
        problem = self._lost
        if not problem and self._platform and not self.present:
            problem = f"nothing heard for {now - self._heard_at:.0f} s"
        if not (problem or self.present) and self._key and self._key.refused:
            problem = "its frames are not signed with this key"
        if not (problem or self._platform):
            problem = self._identity.problem
        rate_and_loss = (0.0, 0.0) if self._lost else self._traffic.rate_and_loss()
        battery, heard_at = self._battery
        return LinkStatus(
            self.present,
            self.simulator,
            self.armed,
            *rate_and_loss,
            None if self._sampled_at is None else now - self._sampled_at,
            self._assembler.time_s,
            problem,
            self._assembler.invalid,
            battery if now - heard_at < _BATTERY_LIFE_S else None,
            self.sentry.alarms,
            self._orders.stopping,
            self.may_be_armed,
            self._identity.vehicle,
        )

    @property
    def _platform(self) -> protocol.Source | None:
        return self._identity.platform

    @property
    def may_be_armed(self) -> bool:
        """Whether a platform that can be stopped is armed, is being armed, or owes a STOP."""
        unsettled = self._orders.waiting(Topic.STOP, Topic.ARMING)
        return self.abilities.stops and bool(self.armed or unsettled or self.arming.unrefuted)

    @property
    def stop_is_fresh(self) -> bool:
        return self._orders.stop_is_fresh

    @property
    def tracks_rate(self) -> bool:
        """Whether the platform's law follows rate targets, as far as it has shown."""
        if self.abilities.aims != self.abilities.aims_rates:
            return self.abilities.aims_rates
        law = self.gains.law if self.gains else self.abilities.only_law
        return law.tracks_rate if law else self._echoes_rates

    def meet_afresh(self, abilities: Abilities, aliases: Mapping[str, str] | None = None) -> None:
        """Forget all that was known of the platform, since what speaks on the line has changed.

        `aliases` gives the names of its channels, by their names on the wire.
        """
        self.cancel_manoeuvre()
        self._orders.drop(Topic.TARGET)
        self.arming.abandon()
        self.abilities, self.gains = abilities, None
        self._identity = Identity(any_vehicle=abilities.any_vehicle)
        self.present = self.armed = self._echoes_target = self._echoes_rates = False
        self._assembler.target_deg_s = UNKNOWN
        self._addressing.forget()
        self._assembler.restart_clock()
        self._assembler.forget_names(aliases or {})

    def note_line(self, problem: str) -> None:
        """Why the line is down; empty while it is up."""
        if problem and not self._lost:
            self._depart(problem)
        self._lost = problem

    def tell(self, kind: str, text: str, gains: Gains | None = None) -> None:
        self._events.append(Event(self._assembler.time_s or 0.0, kind, text, gains))

    def warn(self, text: str) -> None:
        self.tell("warning", text)

    def note_gains(self, gains: Gains | None) -> None:
        if gains is not None and gains != self.gains:
            self.tell("gains", f"{gains.law.title} gains", gains)
            if self.gains and self.gains.law.tracks_rate != gains.law.tracks_rate:
                self.cancel_manoeuvre("the new law follows another kind of target")
        if gains is not None and gains.law.tracks_rate:
            self._assembler.target_deg = UNKNOWN
        elif gains is not None and self._flew_rates:
            self._assembler.target_deg_s = UNKNOWN
        self._flew_rates = gains.law.tracks_rate if gains else self._flew_rates
        self.gains = gains

    def aim(self, target_deg: Sequence[float]) -> None:
        self._require(self.abilities.aims, "a target")
        target = commands.checked_angles(target_deg, wraps=self.wraps)
        self.sentry.check_target(target)
        self._give_target(commands.aim(target, wraps=self.wraps), target, "°")

    def aim_rates(self, target_deg_s: Sequence[float]) -> None:
        """Send a target for the body rates [deg/s], and leave the attitude target as it is."""
        self._require(self.abilities.aims_rates, "a rate target")
        target = commands.checked_rates(target_deg_s)
        self.sentry.check_rates(target)
        self._give_target(commands.aim_rates(target), target, "°/s")

    def _give_target(self, order: QueuedCommand, target: Sequence[float], unit: str) -> None:
        text = "target " + ", ".join(f"{target[axis]:g}{unit}" for axis in self.sentry.axes)
        order.on_done = lambda _: self.tell("target", text)
        self.cancel_manoeuvre()
        self._orders.add(order)

    def arm(self) -> None:
        self._require(self.abilities.arms, "arming")
        # Hardware is armed only by an operator who can see that it is there.
        self.arming.arm(simulator_only=not self.present)

    def disarm(self) -> None:
        self._require(self.abilities.arms or self.abilities.stops, "disarming")
        self.cancel_manoeuvre()
        self.arming.disarm(emergency=False)

    def stop(self) -> None:
        self.cancel_manoeuvre()
        self._orders.drop(Topic.PLACING, Topic.TARGET)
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
        order = commands.place(commands.checked_angles(angles_deg, wraps=self.wraps))
        if self.simulator:
            self.cancel_manoeuvre()
            self._orders.drop(Topic.TARGET)
        self._orders.add(order)

    def order(self, order: QueuedCommand) -> None:
        """One that has no bearing on the others."""
        self._orders.add(order)

    def set_stream_rate(self, hz: float) -> None:
        commands.stream_rate(hz)  # refuses what is out of range
        if (fitting := self._pacing.choose(hz)) < hz:
            self.warn(f"this baud rate carries {fitting:g} samples a second, not {hz:g}")
        self._orders.add(commands.stream_rate(fitting))

    def check_manoeuvre(self, manoeuvre: Manoeuvre) -> None:
        self._require(self.abilities.aims or self.abilities.aims_rates, "a target")
        self.sentry.check_manoeuvre(manoeuvre, of_rates=self.tracks_rate)

    def run_manoeuvre(self, manoeuvre: Manoeuvre, *, exact_start: bool = True) -> None:
        self.check_manoeuvre(manoeuvre)
        starting_up = self.simulator and self._platform is None and not self._lost
        if not (self.present or starting_up):
            raise InputError("there is no platform on the link; connect to one first")
        if not (self.simulator or self.armed):
            raise InputError("the platform is not armed; arm it, then run the manoeuvre")
        piloted = ManoeuvreHost(self.sentry.axes, self.wraps, lambda: self.tracks_rate, exact_start)
        pilot = ManoeuvreRunner(
            manoeuvre, self.simulator, self._orders, self._assembler, self._events.append, piloted
        )
        self.cancel_manoeuvre()
        self.pilot = pilot

    def cancel_manoeuvre(self, why: str = "") -> None:
        if self.pilot:
            self.pilot.cancel(why)

    @staticmethod
    def _require(able: bool, what: str) -> None:
        if not able:
            raise InputError(f"this profile has no command for {what}")

    def _act_on(self, breach: Breach, samples: Samples) -> None:
        done = "a level target"
        if breach.action == "stop":
            self.stop()
            done = "STOP"
        elif breach.action == "level" and self.tracks_rate:
            self.aim_rates((0.0, 0.0, 0.0))
            done = "a rate target of zero"
        elif breach.action == "level" and self.abilities.aims:
            headings = samples.angles_deg[-1, 2], self._assembler.target_deg[2], 0.0
            self.aim((0.0, 0.0, next(each for each in headings if math.isfinite(each))))
        else:
            self.warn(breach.text)
            return
        self.warn(f"{breach.text}; the guard gave {done}")

    def _open_gap(self, why: str) -> None:
        if not self._in_gap:
            self._in_gap = True
            self.tell("gap", why)

    def _depart(self, why: str) -> None:
        """A stop stays queued for its return. Nothing else that moves it does."""
        self.present = False
        self._open_gap(why)
        self.cancel_manoeuvre(why)
        self._orders.drop(Topic.TARGET)
        self.arming.abandon()

    def _stop_because(self, why: str) -> None:
        self.warn(f"{why}, so STOP follows it")
        self.stop()

    def _arrive(self, now: float) -> None:
        self.present, self._in_gap, self._arrived_at = True, False, now
        self._pacing.begin(now)
        self._on_arrival()

    def _on_reboot(self) -> None:
        self.tell("reboot", "the platform restarted")
        self.cancel_manoeuvre("the platform restarted")
        self.arming.abandon()
        self.gains = None
        self._arrive(self._heard_at)

    def _on_answer(self, message: Message, now: float) -> None:
        kind = message.get_type()
        if kind == "HEARTBEAT":
            self._on_heartbeat(message)
        elif kind == "ATTITUDE_TARGET":
            self._echoes_target = True
            self._echoes_rates = protocol.rates_in(message) is not None
            self._note_target(message)
        elif kind == "PARAM_VALUE":
            self._on_reading(commands.reading_of(message))
        elif kind == "STATUSTEXT":
            self.tell(*commands.notice_of(message))
        elif kind == "COMMAND_ACK" and message.target_system not in (0, SYSTEM):
            return  # an acknowledgement for another station
        if self.arming.hear(message, now):
            self._orders.hear(message)

    def _note_target(self, message: Message) -> None:
        assembler = self._assembler
        assembler.target_deg_s = protocol.rates_in(message) or assembler.target_deg_s
        if not (self.gains and self.gains.law.tracks_rate):
            assembler.target_deg = protocol.attitude_in(message) or assembler.target_deg

    def _on_heartbeat(self, heartbeat: Message) -> None:
        self.simulator = bool(heartbeat.base_mode & mavlink.MAV_MODE_FLAG_HIL_ENABLED)
        was_armed, self.armed = self.armed, commands.is_armed(heartbeat)
        if self.armed != was_armed:
            word = "armed" if self.armed else "disarmed"
            self.tell(word, word)
            # A simulator's launch arms it, whatever came just before.
            launching = self.simulator and self.pilot and self.pilot.progress.began_s is None
            if not (self.armed or launching):
                self.cancel_manoeuvre("the platform was disarmed")
