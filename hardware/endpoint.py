"""The station's end of the protocol, with no I/O, no thread and no clock of its own."""

import math
from collections.abc import Callable, Mapping, Sequence

from hardware import commands, protocol
from hardware.addressing import COMPONENT, SYSTEM, Addressing
from hardware.assembler import UNKNOWN, Assembler
from hardware.dialect import Abilities
from hardware.framing import Frame, Framer
from hardware.health import STALE_S, Battery, LinkStatus, Traffic
from hardware.orders import Order, Orders, Topic
from hardware.pacing import Pacing
from hardware.parameters import Reading, Request
from hardware.pilot import Pilot, Piloted
from hardware.protocol import Message, mavlink
from hardware.sentry import Breach, Sentry
from hardware.signing import Key
from model.errors import InputError
from model.gains import Gains
from model.manoeuvre import Manoeuvre
from model.samples import Samples
from model.telemetry import Event

__all__ = ["COMPONENT", "SYSTEM", "Endpoint"]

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


class Endpoint:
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
        self.pilot: Pilot | None = None
        self.sentry, self.abilities = Sentry(), Abilities()
        self._key = key = Key(passphrase) if passphrase else None
        self._framer, self._addressing = Framer(key), Addressing(key)
        self._assembler, self._orders = Assembler(self._on_reboot, self.warn), Orders(self.warn)
        self._traffic, self._pacing = Traffic(), Pacing(bytes_a_second)
        self._battery: tuple[Battery | None, float] = None, 0.0  # and when it was heard
        self._events: list[Event] = []
        self._platform: tuple[int, int] | None = None
        self._stranger: int | None = None  # a component that beat while no platform was known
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
            if frame.source != self._platform and not self._adopt(frame):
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
                self._on_answer(message)
            elif frame.message_id in _BATTERIES and (seen := commands.battery_of(frame.message())):
                self._battery = seen, now

    def collect(self, now: float) -> tuple[Samples, list[Event]]:
        """What has happened since the last call."""
        samples = self._assembler.take()
        if len(samples):
            self._sampled_at, self._in_gap = now, False
            self._traffic.samples += len(samples)
            self._pacing.count(now, samples=len(samples))
            for breach in self.sentry.watch(samples):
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
        events, self._events = self._events, []
        return samples, events

    def outgoing(self, now: float) -> bytes:
        """The commands and the heartbeat that are due."""
        if (hz := self._pacing.due(now)) and self.abilities.sets_rate:
            order = commands.stream_rate(hz)
            order.quiet = True
            self._orders.add(order)
        known = self._platform is not None
        messages = self._orders.due(now, known=known, simulator=self.simulator)
        for message in messages:
            if message.get_type() == "SET_ATTITUDE_TARGET" and not self._echoes_target:
                self._note_target(message)
        if now - self._beat_at >= (_HEARTBEAT_S if self.present else _CALLING_S):
            self._beat_at = now
            messages.append(self._addressing.heartbeat(searching=not self.present))
        return b"".join(self._addressing.frame(each, self._platform) for each in messages)

    def request(self, request: Request) -> bytes:
        return self._addressing.request(request, self._platform)

    def status(self, now: float) -> LinkStatus:
        problem = self._lost
        if not problem and self._platform and not self.present:
            problem = f"nothing heard for {now - self._heard_at:.0f} s"
        if not (problem or self.present) and self._key and self._key.refused:
            problem = "its frames are not signed with this key"
        if not (problem or self._platform) and self._stranger is not None:
            problem = f"its heartbeat comes from component {self._stranger}, not 1"
        rate_hz, loss_pct = (0.0, 0.0) if self._lost else self._traffic.rate_and_loss()
        battery, heard_at = self._battery
        return LinkStatus(
            self.present,
            self.simulator,
            self.armed,
            rate_hz,
            loss_pct,
            None if self._sampled_at is None else now - self._sampled_at,
            self._assembler.time_s,
            problem,
            self._assembler.invalid,
            battery if now - heard_at < _BATTERY_LIFE_S else None,
            self.sentry.alarms,
            self._orders.stopping,
        )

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
        self._orders.drop(Topic.ARMING, Topic.TARGET)
        self.abilities, self._platform, self.gains = abilities, None, None
        self.present = self.armed = self._echoes_target = False
        self._echoes_rates = False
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
        self._report(Event(self._assembler.time_s or 0.0, kind, text, gains))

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

    def _give_target(self, order: Order, target: Sequence[float], unit: str) -> None:
        text = "target " + ", ".join(f"{target[axis]:g}{unit}" for axis in self.sentry.axes)
        order.on_done = lambda _: self.tell("target", text)
        self.cancel_manoeuvre()
        self._orders.add(order)

    def arm(self) -> None:
        self._require(self.abilities.arms, "arming")
        order = commands.arm()
        # Hardware is armed only by an operator who can see that it is there.
        order.simulator_only = not self.present
        self._orders.add(order)

    def disarm(self) -> None:
        self._require(self.abilities.arms or self.abilities.stops, "disarming")
        self.cancel_manoeuvre()
        self._orders.add(commands.disarm(emergency=False))

    def stop(self) -> None:
        self.cancel_manoeuvre()
        self._orders.drop(Topic.ARMING, Topic.PLACING, Topic.TARGET)
        if not self.abilities.stops:
            self.warn("this profile has no stop command; use the platform's own switch")
            return
        self._orders.add(commands.disarm(emergency=True))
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

    def order(self, order: Order) -> None:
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
        piloted = Piloted(self.sentry.axes, self.wraps, lambda: self.tracks_rate, exact_start)
        pilot = Pilot(
            manoeuvre, self.simulator, self._orders, self._assembler, self._report, piloted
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
        self._orders.drop(Topic.ARMING, Topic.TARGET)

    def _report(self, event: Event) -> None:
        self._events.append(event)

    def _adopt(self, frame: Frame) -> bool:
        if self._platform is None and frame.message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            heartbeat = frame.message()
            if heartbeat.type == mavlink.MAV_TYPE_GCS:
                return False
            if frame.source[1] == mavlink.MAV_COMP_ID_AUTOPILOT1:
                self._platform, self._stranger = frame.source, None
            else:
                self._stranger = frame.source[1]
        return frame.source == self._platform

    def _arrive(self, now: float) -> None:
        self.present, self._in_gap, self._arrived_at = True, False, now
        self._pacing.begin(now)
        self._on_arrival()

    def _on_reboot(self) -> None:
        self.tell("reboot", "the platform restarted")
        self.cancel_manoeuvre("the platform restarted")
        self._orders.drop(Topic.ARMING)
        self.gains = None
        self._arrive(self._heard_at)

    def _on_answer(self, message: Message) -> None:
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
            grave = message.severity <= mavlink.MAV_SEVERITY_WARNING
            text = "".join(filter(str.isprintable, message.text))
            self.tell("warning" if grave else "note", f"the platform says: {text}")
        elif kind == "COMMAND_ACK" and message.target_system not in (0, SYSTEM):
            return  # an acknowledgement for another station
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
