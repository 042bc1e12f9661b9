"""A live connection to a platform: the threads and buffers around an `Endpoint`."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Self

from hardware.endpoint import Endpoint
from hardware.health import LinkStatus
from hardware.mailbox import Mailbox
from hardware.parameters import Asker, NoAnswer, Reading, Request, read_platform_gains
from hardware.pilot import ManoeuvreProgress
from hardware.protocol import LAW, as_float32, wire_values
from hardware.ring import SampleRing
from hardware.transports import open_transport
from hardware.transports.in_process import InProcess
from hardware.transports.transport import Transport
from hardware.urls import SimulatorUrl, parse_url
from hardware.virtual.platform import VirtualPlatform
from hardware.virtual.server import Server
from model.errors import JobError
from model.gains import Gains
from model.manoeuvre import Manoeuvre
from model.platform import Platform, load_platform
from model.samples import Samples
from model.sizing import starting_gains
from model.telemetry import Event

__all__ = ["Link", "LinkStatus", "Listener", "ManoeuvreProgress"]

Listener = Callable[[Samples, Sequence[Event]], None]

_TICK_S = 0.01  # the longest that a command waits to be sent
_BATCH_S = 0.008  # samples are handed on in batches, however finely their bytes arrive
_REREAD_S = 5.0
_START_UP_S = 0.3  # a vehicle may beat before its parameters exist; MAVSDK's takes none once listed
_MOST_EVENTS = 2000
_CLOSED = "the link was closed"


class Link:
    """Any thread may call any method. Commands return at once and repeat until acknowledged."""

    def __init__(
        self, url: str, *, platform: Platform | None = None, gains: Gains | None = None
    ) -> None:
        """`platform` and `gains` are what a `sim://` flies, in place of those that it names."""
        where = parse_url(url)
        self.simulated: Platform | None = None  # what a `sim://` flies
        self._server: Server | None = None
        self._transport: Transport
        if isinstance(where, SimulatorUrl):
            self.simulated = platform or load_platform(where.platform)
            gains = gains or starting_gains(self.simulated)
            virtual = VirtualPlatform(self.simulated, gains, speed=where.speed)
            self._transport, theirs = InProcess.pair(str(where))
            self._server = Server(virtual, theirs)
        else:
            self._transport = open_transport(where)
        self.url = self._transport.url
        self._ring = SampleRing()
        self._events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self._listeners: tuple[Listener, ...] = ()
        self._mailbox = Mailbox(self._send_request)
        self._closing, self._gains_in_doubt = threading.Event(), threading.Event()
        self._endpoint = Endpoint(
            self._on_reading, self._gains_in_doubt.set, simulator=self._server is not None
        )
        self._state = threading.RLock()  # guards the endpoint and the events; never held over I/O
        self._writing, self._conversing = threading.Lock(), threading.Lock()
        self._open = True
        self._threads = [
            threading.Thread(target=self._run, name="link", daemon=True),
            threading.Thread(target=self._keep_gains, name="link gains", daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        """The platform flies on as it is. A stop given just before is still sent."""
        self._closing.set()
        self._gains_in_doubt.set()
        self._mailbox.shut(_CLOSED)
        for thread in self._threads:
            if thread is not threading.current_thread():
                thread.join()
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
            if not self._open:
                raise JobError(status.problem)
            if time.monotonic() >= deadline:
                setting = "baud rate" if self.url.startswith("serial") else "address"
                raise JobError(
                    f"no heartbeat from {self.url} in {timeout_s:g} s; "
                    f"check the {setting}, and that the platform is on and speaks MAVLink"
                )
            time.sleep(_TICK_S)

    @property
    def status(self) -> LinkStatus:
        with self._state:
            return self._endpoint.status(time.monotonic())

    @property
    def gains(self) -> Gains | None:
        """The set in force; None while that is not known."""
        return self._endpoint.gains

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

    def aim(self, target_deg: Sequence[float]) -> None:
        with self._commanding() as endpoint:
            endpoint.aim(target_deg)

    def arm(self) -> None:
        with self._commanding() as endpoint:
            endpoint.arm()

    def disarm(self) -> None:
        with self._commanding() as endpoint:
            endpoint.disarm()

    def stop(self) -> None:
        """Goes ahead of everything queued, and repeats until the platform shows it is disarmed."""
        with self._commanding() as endpoint:
            endpoint.stop()

    def place(self, angles_deg: Sequence[float]) -> None:
        with self._commanding() as endpoint:
            endpoint.place(angles_deg)

    def set_speed(self, factor: float) -> None:
        with self._commanding() as endpoint:
            endpoint.set_speed(factor)

    def set_stream_rate(self, hz: float) -> None:
        with self._commanding() as endpoint:
            endpoint.set_stream_rate(hz)

    def run_manoeuvre(self, manoeuvre: Manoeuvre) -> None:
        """A simulator is placed and armed. Hardware must be armed, and first flies to the start."""
        with self._commanding() as endpoint:
            endpoint.run_manoeuvre(manoeuvre)

    def cancel_manoeuvre(self) -> None:
        with self._state:
            self._endpoint.cancel_manoeuvre()

    @contextmanager
    def conversation(self) -> Iterator[Asker]:
        """The sole right to ask about parameters. It waits its turn."""
        with self._conversing:
            yield self._mailbox

    def note_gains(self, gains: Gains | None) -> None:
        with self._state:
            self._endpoint.note_gains(gains)
        if gains is None:
            self._gains_in_doubt.set()

    @contextmanager
    def _commanding(self) -> Iterator[Endpoint]:
        with self._state:
            yield self._endpoint
            if not self._open:
                status = self.status
                text = f"the command was not sent: {status.problem}"
                self._events.append(Event(status.time_s or 0.0, "warning", text))

    def _run(self) -> None:
        why = "the link failed"
        try:
            published = 0.0
            while not self._closing.is_set():
                data = self._transport.read(_TICK_S)
                now = time.monotonic()
                with self._state:
                    self._endpoint.receive(data, now)
                if now - published >= _BATCH_S:
                    published = now
                    self._publish(now)
                self._send(lambda: self._endpoint.outgoing(time.monotonic()))
            self._send(lambda: self._endpoint.outgoing(time.monotonic()))
            why = _CLOSED
        except JobError as error:
            why = str(error)
        finally:
            self._end(why)

    def _end(self, why: str) -> None:
        self._mailbox.shut(why)
        with self._writing:
            with self._state:
                self._endpoint.lose(why)
                if why != _CLOSED:
                    self._endpoint.warn(why)
                self._open = False
            self._transport.close()
        self._publish(time.monotonic())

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

    def _send(self, compose: Callable[[], bytes]) -> None:
        """Frames are numbered as they are composed, so they must leave in that order."""
        with self._writing:
            with self._state:
                data = compose() if self._open else b""
            if data:
                self._transport.write(data)

    def _send_request(self, request: Request) -> None:
        self._send(lambda: self._endpoint.request(request))

    def _on_reading(self, reading: Reading) -> None:
        self._mailbox.post(reading)
        if (gains := self.gains) and not self._conversing.locked():
            known = (wire_values(gains) | {LAW: gains.law.code}).get(reading.name)
            if known is not None and as_float32(known) != reading.value:
                self._gains_in_doubt.set()  # another station has written one

    def _keep_gains(self) -> None:
        complaint, retry_s = "", None
        while not self._closing.is_set():
            self._gains_in_doubt.wait(retry_s)
            self._closing.wait(0.0 if self._endpoint.simulator else _START_UP_S)
            self._gains_in_doubt.clear()
            retry_s = None
            with self.conversation() as asker:
                try:
                    self.note_gains(read_platform_gains(asker))
                    complaint = ""
                except JobError as error:
                    if self._closing.is_set() or not self._open:
                        return
                    with self._state:
                        self._endpoint.note_gains(None)
                        if str(error) != complaint:
                            self._endpoint.warn(f"the gains in force are not known: {error}")
                    complaint = str(error)
                    retry_s = _REREAD_S if isinstance(error, NoAnswer) else None
