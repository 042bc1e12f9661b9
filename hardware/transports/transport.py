"""What carries bytes between a station and a platform."""

from typing import Protocol


class Transport(Protocol):
    """One thread may read while another writes. Both raise JobError once the line is dead."""

    url: str  # with the port that the system chose, if it was left to choose

    def read(self, timeout_s: float) -> bytes:
        """Whatever has arrived, as soon as there is any; nothing after the timeout."""

    def write(self, data: bytes) -> None:
        """Bytes that nobody takes are dropped, as on a wire: the protocol repeats what matters."""

    def close(self) -> None:
        """Only once no thread is reading or writing."""
