"""A live connection to a platform: the threads and buffers around an `Session`."""

import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Self

from hardware.connection.callers import Recogniser
from hardware.connection.gains_watch import GainsWatch
from hardware.connection.parameter_replies import ParameterReplies
from hardware.connection.reconnecting import ReconnectingTransport
from hardware.connection.sample_ring import SampleRing
from hardware.mavlink import protocol
from hardware.session import commands
from hardware.session.command_queue import QueuedCommand
from hardware.session.guard_monitor import GuardMonitor
from hardware.session.health import LinkStatus
from hardware.session.manoeuvre_runner import ManoeuvreProgress
from hardware.session.outbox import Outbox
from hardware.session.parameters import ParameterRequester, Request
from hardware.session.session import Session
from hardware.transports import open_transport
from hardware.transports.in_process import InProcess
from hardware.transports.translator import Abilities, LineTranslator, TranslatorFactory
from hardware.transports.transport import Transport
from hardware.transports.urls import SimulatorUrl, check_speed, parse_url
from hardware.virtual.platform import VirtualPlatform
from hardware.virtual.server import Server
from model.analysis.sizing import starting_gains
from model.base.errors import InputError, JobError
from model.base.samples import Samples
from model.config.manoeuvre import Manoeuvre
from model.config.platform import Platform, load_platform
from model.laws.gains import Gains
from model.timeseries.events import Event

__all__ = ["Link", "LinkStatus", "Listener", "ManoeuvreProgress"]

Listener = Callable[[Samples, Sequence[Event]], None]

_TICK_S = 0.01  # the longest that a command waits to be sent
_BATCH_S = 0.008  # samples are handed on in batches, however finely their bytes arrive
_STORING_S = 3.0
_MOST_EVENTS = 2000
_CLOSED = "the link was closed"


class Link:
    """Any thread may call any method. Commands return at once and repeat until acknowledged.

    A line that dies is opened again, for as long as the link is not closed.
    """

    def __init__(
        self,
        url: str,
        *,
        platform: Platform | None = None,
        gains: Gains | None = None,
        dialect: TranslatorFactory | None = None,
        key: str = "",
    ) -> None:
        """`platform` gives the guards. A `sim://` flies it and `gains`, in place of what it names.

        `dialect` is for a platform that keeps its own firmware; `key` is a signing passphrase.
        """
        where = parse_url(url)
        if key and dialect:
            raise InputError("signing works with Slewdeck's own protocol only, not with a profile")
        self.simulated: Platform | None = None  # what a `sim://` flies
        self._server: Server | None = None
        transport: Transport
        if isinstance(where, SimulatorUrl):
            platform = self.simulated = platform or load_platform(where.platform)
            gains = gains or starting_gains(platform)
            virtual = VirtualPlatform(platform, gains, speed=where.speed, passphrase=key)
            transport, theirs = InProcess.pair(str(where))
            self._server = Server(virtual, theirs)
        else:
            transport = open_transport(where)
        self._wire = ReconnectingTransport(transport)
        self.url, self.console = transport.url, self._wire.console
        self._ring, self._published_at = SampleRing(), 0.0
        self._events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self._listeners: tuple[Listener, ...] = ()
        self._closing, self._writing = threading.Event(), threading.Lock()
        self._state = threading.RLock()  # guards the endpoint and the events; never held over I/O
        self._watch = GainsWatch(
            ParameterReplies(self._request), self._state, lambda: self._endpoint
        )
        self._endpoint = Session(
            self._watch.hear,
            self._watch.doubt,
            simulator=self._server is not None,
            passphrase=key,
            bytes_a_second=self._wire.bytes_a_second,
        )
        self._outbox = Outbox(self._endpoint, self._wire.bytes_a_second, self._wire.translate)
        self._key, self._withdrawals, self._notice = key, 0, ""
        self.set_dialect(dialect)
        self.guard(platform)
        self._thread = threading.Thread(target=self._run, name="link", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """The platform flies on as it is. A stop given just before has its 2 s to be confirmed."""
        self._closing.set()
        self._watch.close(_CLOSED)
        if self._thread is not threading.current_thread():
            self._thread.join()
        if self._server:
            self._server.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def wait_until_present(self, timeout_s: float) -> None:
        """Raises JobError if no platform is heard in time."""
        deadline = time.monotonic() + timeout_s
        while not (status := self.status).present:
            if not self._thread.is_alive():
                raise JobError(status.problem)
            if time.monotonic() >= deadline:
                if status.problem and not self._wire.problem:
                    raise JobError(f"{self.url} answers, but {status.problem}")
                speech = "fits the profile" if self.dialect else "speaks MAVLink"
                setting = "baud rate" if self.url.startswith("serial") else "address"
                raise JobError(
                    f"no heartbeat from {self.url} in {timeout_s:g} s; "
                    f"check the {setting}, and that the platform is on and {speech}"
                )
            time.sleep(_TICK_S)

    @property
    def status(self) -> LinkStatus:
        with self._state:
            status, translator = self._endpoint.status(time.monotonic()), self._wire.translator
        return replace(status, invalid=status.invalid + translator.faults) if translator else status

    @property
    def gains(self) -> Gains | None:
        """The set in force; None while that is not known."""
        return self._endpoint.gains

    @property
    def parameters(self) -> Mapping[str, float]:
        """By wire name, as last heard. For gains, which may be staged, see `gains`."""
        return self._watch.values

    @property
    def trial_left_s(self) -> float | None:
        """Until the old gains come back; None if the gains are not on trial."""
        return self._watch.trial_left_s

    @property
    def trial_notice(self) -> str:
        """How the last trial lost its gains, unless this station ended it; otherwise empty."""
        return self._watch.trial_notice

    @property
    def abilities(self) -> Abilities:
        return self._endpoint.abilities

    @property
    def tracks_rate(self) -> bool:
        """Whether the platform follows the targets of `aim_rates`, and not those of `aim`."""
        with self._state:
            return self._endpoint.tracks_rate

    @property
    def manoeuvre(self) -> ManoeuvreProgress | None:
        with self._state:
            return self._endpoint.pilot.progress if self._endpoint.pilot else None

    def latest(self, seconds: float) -> Samples:
        return self._ring.latest(seconds)

    def since(self, time_s: float) -> Samples:
        return self._ring.since(time_s)

    def events(self) -> Sequence[Event]:
        with self._state:
            return sorted(self._events, key=lambda event: event.time_s)

    def subscribe(self, listener: Listener) -> None:
        """It is called on the link's thread with all that is new, and must be quick."""
        with self._state:
            self._listeners += (listener,)

    def unsubscribe(self, listener: Listener) -> None:
        with self._state:
            self._listeners = tuple(each for each in self._listeners if each != listener)

    def guard(self, platform: Platform | None) -> None:
        """Keep to this platform's guards, free axes and `loop.wrap` from now on."""
        with self._state:
            self._endpoint.sentry = GuardMonitor(platform)
            self._endpoint.wraps = platform is None or platform.loop.wrap
            if isinstance(self._wire.translator, LineTranslator):
                self._wire.translator.wraps = self._endpoint.wraps

    def set_dialect(self, dialect: TranslatorFactory | None) -> None:
        """The port stays open, since opening it may restart the platform."""
        with self._state:
            self.dialect = dialect
            translator, names = dialect.translator() if dialect else None, None
            if isinstance(translator, LineTranslator):
                translator.wraps, names = self._endpoint.wraps, translator.channel_names
            self._wire.translator = translator
            if self._wire.callers:
                self._wire.callers.recognise_by(lambda: Recogniser(dialect, self._key))
            self._endpoint.meet_afresh(dialect.abilities if dialect else Abilities(), names)

    def send_raw(self, data: bytes) -> None:
        with self._writing:
            self._outbox.count(len(data), time.monotonic())
            self._wire.write(data, raw=True)

    def aim(self, target_deg: Sequence[float]) -> None:
        with self._commanding() as endpoint:
            endpoint.aim(target_deg)

    def aim_rates(self, target_deg_s: Sequence[float]) -> None:
        """Give the rate law its target: the body rates p, q and r, in deg/s."""
        with self._commanding() as endpoint:
            endpoint.aim_rates(target_deg_s)

    def arm(self) -> None:
        with self._commanding() as endpoint:
            endpoint.arm()

    def disarm(self) -> None:
        with self._commanding() as endpoint:
            endpoint.disarm()

    def stop(self) -> None:
        """Goes ahead of everything queued, and repeats until the platform shows it is disarmed."""
        with self._state:
            self._endpoint.stop()
        self._send_what_is_due()

    def place(self, angles_deg: Sequence[float]) -> None:
        with self._commanding() as endpoint:
            endpoint.place(angles_deg)

    def set_stream_rate(self, hz: float) -> None:
        with self._commanding() as endpoint:
            endpoint.set_stream_rate(hz)

    def set_speed(self, factor: float) -> None:
        self.set_fault(protocol.SPEED, check_speed(factor))

    def set_fault(self, name: str, value: float) -> None:
        """One of the simulator's own parameters."""
        self._order(commands.setting(name, value, simulator_only=True))

    def set_link_loss(self, seconds: float) -> None:
        """Have the platform disarm after so long without a station; 0 for never."""
        if not 0 <= seconds <= protocol.LONGEST_WAIT_S:
            raise InputError(f"the time must be between 0 and {protocol.LONGEST_WAIT_S:g} s")
        self._order(commands.setting(protocol.LINK_LOSS, seconds, simulator_only=False))

    def nudge(self, torque_nm: Sequence[float], seconds: float) -> None:
        self._order(commands.nudge(torque_nm, seconds))

    def restart_simulator(self) -> None:
        self._order(commands.reboot())

    def store_gains(self) -> None:
        """Have the platform keep its gains across power-off. Blocks; raises JobError."""
        if self.trial_left_s is not None:
            raise JobError("the gains are on trial; keep them first")
        order, ended, answers = commands.store(), threading.Event(), []

        def done(answer: protocol.Message) -> None:
            answers.append(answer)
            ended.set()

        order.on_done, order.on_failed, order.quiet = done, ended.set, True
        self._order(order)
        ended.wait(_STORING_S)
        while order.progress_s is not None and self.status.present and not ended.is_set():
            ended.wait(_TICK_S)
        if not answers:
            raise JobError("the platform did not confirm that it keeps its gains across power-off")

    def check_manoeuvre(self, manoeuvre: Manoeuvre) -> None:
        """Raises InputError if it would be refused even once the platform is armed."""
        with self._state:
            self._endpoint.check_manoeuvre(manoeuvre)

    def run_manoeuvre(self, manoeuvre: Manoeuvre, *, exact_start: bool = True) -> None:
        """Fly a manoeuvre. A simulator is placed and armed; hardware must be armed already.

        Hardware first flies to the start and comes to rest. Without `exact_start`, as for an
        excitation, a table that sticks or hunts near the start is near enough.
        """
        with self._commanding() as endpoint:
            endpoint.run_manoeuvre(manoeuvre, exact_start=exact_start)

    def cancel_manoeuvre(self) -> None:
        with self._state:
            self._endpoint.cancel_manoeuvre()

    def conversation(self) -> AbstractContextManager[ParameterRequester]:
        """The sole right to ask about parameters. It waits its turn."""
        return self._watch.conversation()

    def note_gains(self, gains: Gains | None, trial_s: float = 0.0) -> None:
        self._watch.note(gains, trial_s)
        if gains is None:
            self._watch.doubt()

    def _order(self, order: QueuedCommand) -> None:
        with self._commanding() as endpoint:
            endpoint.order(order)

    @contextmanager
    def _commanding(self) -> Iterator[Session]:
        if problem := self._wire.problem:
            raise JobError(f"the command was not sent: {problem}")
        with self._state:
            yield self._endpoint

    def _run(self) -> None:
        told = closing = False
        while not closing or self._stop_is_fresh():
            closing = self._closing.is_set()
            self._send_what_is_due()
            try:
                self._listen()
            except Exception as error:  # whatever goes wrong in receiving, STOP must still be sent
                if not told:
                    told = True
                    sys.excepthook(type(error), error, error.__traceback__)
                time.sleep(_TICK_S)
        self._wire.close(_CLOSED)
        self._publish(time.monotonic())
        with self._state:
            self._endpoint.note_line(_CLOSED)

    def _stop_is_fresh(self) -> bool:
        with self._state:
            return self._endpoint.stop_is_fresh

    def _listen(self) -> None:
        data = self._wire.read(_TICK_S)
        now = time.monotonic()
        with self._state:
            self._endpoint.note_line(self._wire.problem)
            self._endpoint.receive(data, now)
            if (callers := self._wire.callers) and callers.notice not in ("", self._notice):
                self._notice = callers.notice
                self._endpoint.warn(callers.notice)
        if now - self._published_at >= _BATCH_S:
            self._published_at = now
            self._publish(now)

    def _publish(self, now: float) -> None:
        with self._state:
            samples, events = self._endpoint.collect(now)
            if len(samples):
                self._ring.append(samples)
            self._events += events
        for listener in self._listeners if len(samples) or events else ():
            try:
                listener(samples, events)
            except Exception as error:  # whatever a listener does, STOP must still get through
                self.unsubscribe(listener)
                with self._state:
                    self._endpoint.warn(f"a listener failed and was dropped: {error!r}")

    def _request(self, request: Request) -> None:
        """Return once the request has left, so that the wait for its answer begins then."""
        self._outbox.requests.append(request)
        self._send_what_is_due()
        while self._outbox.requests and not self._closing.wait(_TICK_S / 2):
            self._send_what_is_due()

    def _send_what_is_due(self) -> None:
        """Frames are numbered as they are composed, so they must leave in that order."""
        with self._writing:
            with self._state:
                pieces = self._outbox.due(time.monotonic())
                withdrawals = self._endpoint.arming.withdrawals
                if self._wire.callers:
                    self._wire.callers.held = self._endpoint.may_be_armed
            if withdrawals != self._withdrawals:
                self._withdrawals = withdrawals
                self._wire.discard()
            for piece in pieces:
                self._wire.write(piece, raw=True)
