"""MAVLink 2 message signing. It proves who sent a frame, and hides nothing."""

import hashlib
import hmac
import time

_EPOCH_S = 1_420_070_400  # the start of 2015
_TICKS_A_SECOND = 100_000
_OLDEST_NEW_STREAM = 60 * _TICKS_A_SECOND


class Key:
    """A signing key, made from a shared passphrase as other ground stations make it."""

    def __init__(self, passphrase: str) -> None:
        self.secret = hashlib.sha256(passphrase.encode()).digest()
        self.refused = 0
        self._clock = 0
        self._streams: dict[tuple[int, int, int], int] = {}

    def timestamp(self) -> int:
        """Return a signing timestamp, in 10 µs since 2015, that is later than any before."""
        self._clock = max(self._clock + 1, int((time.time() - _EPOCH_S) * _TICKS_A_SECOND))
        return self._clock

    def accepts(self, frame: bytes, signed: bool, source: tuple[int, int]) -> bool:
        """Return whether a frame is signed with this key and newer than its sender's last."""
        signature = hashlib.sha256(self.secret + frame[:-6]).digest()[:6]
        if signed and hmac.compare_digest(signature, frame[-6:]):
            stream, stamp = (frame[-13], *source), int.from_bytes(frame[-12:-6], "little")
            if stamp > self._streams.get(stream, self.timestamp() - _OLDEST_NEW_STREAM):
                self._streams[stream], self._clock = stamp, max(self._clock, stamp)
                return True
        self.refused += 1
        return False
