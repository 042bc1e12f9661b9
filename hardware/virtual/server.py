"""The thread that runs a virtual platform on a transport, by the wall clock."""

import threading
import time
from typing import Self

from hardware.framing import packets
from hardware.transports.transport import Transport
from hardware.virtual.platform import VirtualPlatform
from model.errors import JobError

_TICK_S = 0.01
_LONGEST_CATCH_UP_S = 0.2  # time lost beyond this stays lost, so a slow computer never spirals


class Server:
    """Starts at once, and owns the transport from then on."""

    def __init__(
        self, platform: VirtualPlatform, transport: Transport, *, every_law: bool = False
    ) -> None:
        """With `every_law`, it compiles them all before it answers, not just the one it flies."""
        self._every_law = every_law
        self.platform, self.url, self._transport = platform, transport.url, transport
        self.ready = threading.Event()  # the kernel is compiled, and requests are answered
        self.problem = ""  # why it ended by itself
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="virtual platform", daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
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

    def _serve(self) -> None:
        last = due = time.monotonic()
        while not self._closing.is_set():
            if data := self._transport.read(max(due - time.monotonic(), 0.0)):
                self._send(self.platform.receive(data))
            if (now := time.monotonic()) >= due:
                self._send(self.platform.advance(min(now - last, _LONGEST_CATCH_UP_S)))
                last, due = now, time.monotonic() + _TICK_S

    def _send(self, frames: bytes) -> None:
        for packet in packets(frames):
            self._transport.write(packet)
