"""What carries bytes between a station and a platform."""

from typing import Any, Protocol, TypeAlias, runtime_checkable

Address: TypeAlias = tuple[Any, ...]  # a caller's host and port


class Transport(Protocol):
    """Carries bytes between a station and a platform.

    One thread may read while another writes. Both raise JobError once the line is dead.
    """

    url: str  # with the port that the system chose, if it was left to choose

    def read(self, timeout_s: float) -> bytes:
        """Return bytes as soon as any have arrived, or none after `timeout_s` seconds."""

    def write(self, data: bytes) -> None:
        """Send bytes, dropping any that cannot be delivered. The protocol repeats what matters."""

    def close(self) -> None:
        """Release the port or socket. Call it only once no thread is reading or writing."""


@runtime_checkable
class Discarding(Protocol):
    """A transport whose bytes can wait in the system while its line is stalled."""

    def discard(self) -> None:
        """Drop what has been written and has not left yet."""


@runtime_checkable
class ListeningTransport(Transport, Protocol):
    """A transport that waits to be called, and tells its callers apart."""

    connects: bool  # whether a caller's address lasts only as long as its connection

    def read_each(self, timeout_s: float) -> list[tuple[Address, bytes | None]]:
        """Return what has arrived from each caller, with None for one that has hung up."""

    def write_to(self, caller: Address, data: bytes) -> None:
        """Send bytes to one caller."""

    def hang_up(self, caller: Address) -> None:
        """End any connection with a caller, and drop what has not reached it."""
