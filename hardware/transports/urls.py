"""One string names any connection. The spelling is MAVSDK's, plus `sim://`."""

import re
from dataclasses import dataclass

from model.base.errors import InputError, unknown
from model.base.numerals import parse_number

LOOPBACK = "127.0.0.1"
SLOWEST_SPEED, FASTEST_SPEED = 0.01, 1000.0  # of a simulator, in multiples of real time

_EXAMPLES = {
    "serial": "serial:///dev/ttyUSB0:115200 or serial://COM3:115200",
    "udpin": "udpin://127.0.0.1:14550",
    "udpout": "udpout://192.168.4.1:14550",
    "tcpin": "tcpin://127.0.0.1:5760",
    "tcpout": "tcpout://192.168.4.1:5760",
    "sim": "sim://airbearing or sim://airbearing?speed=10",
}
_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+(?:%\w+)?)\]:|([\w.-]*):)?([^:]*)")
_HIGHEST_BAUD = 20_000_000


@dataclass(frozen=True)
class SerialUrl:
    """A serial port and its baud rate, as in `serial://COM3:115200`."""

    device: str
    baud: int

    def __str__(self) -> str:
        return f"serial://{self.device}:{self.baud}"


@dataclass(frozen=True)
class NetworkUrl:
    """A UDP or TCP address to call or to listen on, as in `udpin://127.0.0.1:14550`."""

    scheme: str  # udpin, udpout, tcpin or tcpout
    host: str
    port: int  # 0 lets the system choose a port to listen on

    @property
    def listens(self) -> bool:
        """Whether this end waits to be called, as `udpin` and `tcpin` do."""
        return self.scheme.endswith("in")

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}"


@dataclass(frozen=True)
class SimulatorUrl:
    """A virtual platform and its multiple of real time, as in `sim://airbearing?speed=10`."""

    platform: str
    speed: float = 1.0
    seed: int | None = None  # which of a practice table's hidden sets of values is flown

    def __str__(self) -> str:
        options = [f"speed={self.speed:g}"] * (self.speed != 1)
        options += [f"seed={self.seed}"] * (self.seed is not None)
        return f"sim://{self.platform}" + (f"?{'&'.join(options)}" if options else "")


Url = SerialUrl | NetworkUrl | SimulatorUrl


def parse_url(text: str) -> Url:
    """Return the parts of a URL, or raise InputError with an example of the right form."""
    scheme, separator, rest = text.strip().partition("://")
    scheme = scheme.lower()
    if not separator or not text.strip().isprintable():
        examples = "serial:///dev/ttyUSB0:115200, udpout://HOST:PORT or sim://airbearing"
        raise InputError(f"{text[:60]!r} is not a URL; write one like {examples}")
    if scheme in ("udp", "tcp"):
        raise InputError(
            f"{scheme}:// does not say who calls; write {scheme}out:// to call the other end, "
            f"or {scheme}in:// to wait for it"
        )
    if scheme not in _EXAMPLES:
        raise InputError(unknown("kind of URL", scheme, _EXAMPLES))
    try:
        if scheme == "sim":
            return _parse_simulator(rest)
        return _parse_serial(rest) if scheme == "serial" else _parse_network(scheme, rest)
    except ValueError as error:
        raise InputError(f"{text[:80]!r}: {error}; write it like {_EXAMPLES[scheme]}") from None


def check_speed(factor: float) -> float:
    """Return a simulator's multiple of real time, or raise InputError if it is out of range."""
    if not SLOWEST_SPEED <= factor <= FASTEST_SPEED:
        raise InputError(
            f"the speed must be between {SLOWEST_SPEED:g} and {FASTEST_SPEED:g}, not {factor:g}"
        )
    return factor


def _whole(text: str, what: str, lowest: int, highest: int) -> int:
    if not (text.isdecimal() and len(text) < 10 and lowest <= int(text) <= highest):
        raise ValueError(f"it must end in a {what} from {lowest} to {highest}")
    return int(text)


def _parse_serial(rest: str) -> SerialUrl:
    device, _, baud = rest.rpartition(":")
    url = SerialUrl(device, _whole(baud, "baud rate", 50, _HIGHEST_BAUD))
    if not device:
        raise ValueError("it names no port")
    return url


def _parse_network(scheme: str, rest: str) -> NetworkUrl:
    if not (match := _ADDRESS.fullmatch(rest.removesuffix("/"))):
        raise ValueError("the address is not HOST:PORT")
    host, listens = match[1] or match[2], scheme.endswith("in")
    port = _whole(match[3], "port number", 0 if listens else 1, 65535)
    if not host and not listens:
        raise ValueError("it names no host")
    return NetworkUrl(scheme, host or LOOPBACK, port)


def _parse_simulator(rest: str) -> SimulatorUrl:
    platform, _, options = rest.partition("?")
    if not platform:
        raise ValueError("it names no platform")
    given: dict[str, str] = {}
    for option in options.split("&") if options else ():
        key, _, value = option.partition("=")
        if key not in ("speed", "seed"):
            raise ValueError(f"there is no option {key[:20]!r}")
        if key in given:
            raise ValueError(f"it gives the {key} twice")
        given[key] = value
    if (seed := given.get("seed")) is not None and not (seed.isdecimal() and len(seed) < 10):
        raise ValueError("the seed must be a whole number of at most nine digits")
    speed = check_speed(parse_number(given.get("speed", "1")))
    return SimulatorUrl(platform, speed, None if seed is None else int(seed))
