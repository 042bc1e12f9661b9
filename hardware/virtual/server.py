"""The thread that runs a virtual platform on a transport, by the wall clock."""

import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

from hardware.mavlink.framing import packets
from hardware.mavlink.protocol import SPEED
from hardware.transports.transport import Transport
from hardware.virtual.platform import VirtualPlatform
from model.base.errors import JobError

_TICK_S = 0.01
_BURST_S = 0.04  # of the platform's clock
_LONGEST_CATCH_UP_S = 0.2  # a longer delay is not made up, or a slow computer would fall behind


class Server:
    """Runs a virtual platform in real time. Its thread starts at once, and owns the transport."""

    def __init__(
        self, platform: VirtualPlatform, transport: Transport, *, every_law: bool = False
    ) -> None:
        """Start the thread. With `every_law`, all laws are compiled before it answers.

        Otherwise the platform's clock waits at the first change to a law, while it is compiled.
        """
        self._every_law, self._first_law = every_law, platform.rig.gains.law
        self.platform, self.url, self._transport = platform, transport.url, transport
        self.ready = threading.Event()  # the kernel is compiled, and requests are answered
        self.problem = ""  # why it ended by itself
        self.in_bursts = False  # It saves work by sending 40 ms of samples at a time.
        self._closing = threading.Event()
        self._compiler = ThreadPoolExecutor(1, "virtual platform's compiler")
        self._compiling: dict[str, Future[None]] = {}  # by the law's name
        self._thread = threading.Thread(target=self._run, name="virtual platform", daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        """Whether the platform is still being served. If not, `problem` may say why."""
        return self._thread.is_alive()

    def close(self) -> None:
        """Stop serving, and wait until the thread has closed the transport."""
        self._closing.set()
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self) -> None:
        try:
            self.platform.rig.at_rest()
            if self._every_law:
                self.platform.rig.compile()
            self.ready.set()
            self._serve()
        except JobError as error:
            self.problem = str(error)
        finally:
            self._transport.close()
            self._compiler.shutdown(cancel_futures=True)

    def _can_fly(self) -> bool:
        """Return whether the law in force is compiled. If not, have it compiled meanwhile."""
        rig = self.platform.rig
        if self._every_law or (law := rig.gains.law) is self._first_law:
            return True
        if law.name not in self._compiling:
            self._compiling[law.name] = self._compiler.submit(rig.compile, [law])
        return self._compiling[law.name].done()

    def _serve(self) -> None:
        last = due = time.monotonic()
        bursting = False
        while not self._closing.is_set():
            data = self._transport.read(max(due - time.monotonic(), 0.0))
            if data:
                if bursting:
                    last = self._fly_since(last)  # so that a command acts when it arrives
                self._send(self.platform.receive(data))
                due = min(due, time.monotonic() + _TICK_S)
            if time.monotonic() >= due:
                last = self._fly_since(last)
                burst_s = _BURST_S / max(self.platform.parameters.settings[SPEED], 1.0)
                bursting = self.in_bursts and burst_s > _TICK_S
                due = max(last + burst_s * bursting, time.monotonic() + _TICK_S)

    def _fly_since(self, last: float) -> float:
        """Advance the platform from the wall-clock time `last` [s] to now, and return now."""
        now = time.monotonic()
        seconds = min(now - last, _LONGEST_CATCH_UP_S)
        self._send(self.platform.advance(seconds, flying=self._can_fly()))
        return now

    def _send(self, frames: bytes) -> None:
        for packet in packets(frames):
            self._transport.write(packet)
