"""The commands that a station can give, each as its message and the answer that settles it."""

import copy
import math
from collections.abc import Sequence

from hardware.mavlink import protocol
from hardware.mavlink.protocol import Angles, Message, mavlink
from hardware.session.command_queue import QueuedCommand, Topic
from hardware.session.health import Battery
from hardware.session.parameters import ListAll, Read, Reading, Request
from model.base.errors import InputError

_SLOWEST_STREAM_HZ, _FASTEST_STREAM_HZ = 0.1, 10_000.0
_SAME_ATTITUDE = 2e-4  # between quaternions, 0.02°: a firmware may keep its target coarsely
_SAME_RATE_DEG_S = 0.06  # a firmware may print its target with one decimal
_FURTHEST_DEG = 360_000.0  # a float32 resolves this to 0.03°
_RACING_HEARTBEATS = 1  # that may have left the platform before a stop reached it


def checked_angles(angles_deg: Sequence[float], *, wraps: bool = True) -> Angles:
    """Return an attitude that can be sent. Unless it `wraps`, roll and yaw keep whole turns."""
    if len(angles_deg) != 3 or not all(map(math.isfinite, angles_deg)):
        raise InputError("an attitude is three finite angles: roll, pitch and yaw")
    roll, pitch, yaw = (math.remainder(angle, 360) for angle in angles_deg)
    if abs(pitch) > 90:
        raise InputError(f"pitch must be within ±90°, not {angles_deg[1]:g}°")
    if wraps:
        return roll, pitch, yaw
    if max(map(abs, angles_deg)) > _FURTHEST_DEG:
        raise InputError(f"a target must be within ±{_FURTHEST_DEG:,g}°")
    return float(angles_deg[0]), pitch, float(angles_deg[2])


def checked_rates(rates_deg_s: Sequence[float]) -> Angles:
    """Return body rates [deg/s] that can be sent as a target."""
    fastest = protocol.FASTEST_TARGET_DEG_S
    if len(rates_deg_s) != 3 or not all(abs(rate) <= fastest for rate in rates_deg_s):
        raise InputError(f"a rate target is three rates within ±{fastest:,g}°/s: p, q and r")
    p, q, r = map(float, rates_deg_s)
    return p, q, r


def is_armed(heartbeat: Message) -> bool:
    """Return whether a heartbeat shows that the platform is armed."""
    return bool(heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)


def arms(message: Message) -> bool:
    """Return whether a message is the command to arm."""
    is_command = message.get_type() == "COMMAND_LONG"
    return is_command and (message.command, message.param1) == (protocol.ARM, 1)


def _acknowledged(command: int, answer: Message) -> bool | None:
    if answer.get_type() != "COMMAND_ACK" or answer.command != command:
        return None
    if answer.result == mavlink.MAV_RESULT_IN_PROGRESS:
        return None
    return answer.result == mavlink.MAV_RESULT_ACCEPTED


def _command(topic: Topic, title: str, command: int, *values: float) -> QueuedCommand:
    message = mavlink.MAVLink_command_long_message(0, 0, command, 0, *(*values, *[0.0] * 7)[:7])
    return QueuedCommand(topic, title, message, lambda answer: _acknowledged(command, answer))


def arm() -> QueuedCommand:
    """Return the command to arm, which an acknowledgement or an armed heartbeat settles.

    If a heartbeat did not count, a repeat could arm a platform that has since disarmed itself.
    """
    queued = _command(Topic.ARMING, "the command to arm", protocol.ARM, 1)

    def verdict(answer: Message) -> bool | None:
        if answer.get_type() == "HEARTBEAT":
            return is_armed(answer) or None
        return _acknowledged(protocol.ARM, answer)

    queued.verdict = verdict
    return queued


def disarm(*, emergency: bool) -> QueuedCommand:
    """Return the command to disarm, or STOP if it is an `emergency`.

    Only a disarmed heartbeat confirms it, since an acknowledgement may belong to a command to arm
    that was sent just before.
    """
    topic, force = (Topic.STOP, protocol.FORCE) if emergency else (Topic.ARMING, 0)
    queued = _command(topic, "the command to disarm", protocol.ARM, 0, force)
    doubts = _RACING_HEARTBEATS

    def verdict(answer: Message) -> bool | None:
        nonlocal doubts
        acknowledged = _acknowledged(protocol.ARM, answer)
        if acknowledged:
            doubts = 0
        elif answer.get_type() == "HEARTBEAT" and not is_armed(answer):
            doubts -= 1
            return doubts < 0 or None
        return False if acknowledged is False and not emergency else None

    queued.verdict, queued.disarms = verdict, True
    return queued


def unforced(stop: Message) -> Message:
    """Return a STOP as a plain command to disarm, which a vehicle in flight refuses."""
    plain = copy.copy(stop)
    plain.param2 = 0
    return plain


def aim(target_deg: Angles, *, wraps: bool = True) -> QueuedCommand:
    """Return the command for an attitude target [deg], which its echo settles."""
    wanted = protocol.quaternion_of(target_deg)
    fields = protocol.attitude_fields(target_deg, wraps=wraps)
    message = mavlink.MAVLink_set_attitude_target_message(0, 0, 0, *fields)

    def verdict(answer: Message) -> bool | None:
        if answer.get_type() != "ATTITUDE_TARGET" or not (echo := protocol.attitude_in(answer)):
            return None
        if not wraps and abs(target_deg[1]) < 90 and math.dist(echo, target_deg) > 180:
            return None  # the same attitude, but whole turns apart
        apart = min(math.dist(wanted, [sign * part for part in answer.q]) for sign in (1, -1))
        return apart < _SAME_ATTITUDE or None

    return QueuedCommand(Topic.TARGET, "the target", message, verdict)


def aim_rates(target_deg_s: Angles) -> QueuedCommand:
    """Return the command for a target of the body rates [deg/s], which its echo settles."""
    fields = protocol.rate_fields(target_deg_s)
    message = mavlink.MAVLink_set_attitude_target_message(0, 0, 0, *fields)

    def verdict(answer: Message) -> bool | None:
        if answer.get_type() != "ATTITUDE_TARGET" or not (echo := protocol.rates_in(answer)):
            return None
        # A platform may answer NaN for an axis that it lacks.
        apart = [abs(a - b) for a, b in zip(echo, target_deg_s, strict=True) if not math.isnan(a)]
        return max(apart, default=math.inf) < _SAME_RATE_DEG_S or None

    return QueuedCommand(Topic.TARGET, "the rate target", message, verdict, about="rates")


def place(angles_deg: Angles) -> QueuedCommand:
    """Return the command that puts a virtual platform at rest at these angles [deg]."""
    queued = _command(Topic.PLACING, "the attitude to be placed at", protocol.PLACE, *angles_deg)
    queued.simulator_only = True
    return queued


def launch(start_deg: Angles, target_deg: Angles, number: int) -> QueuedCommand:
    """Return the command that places, arms and aims a virtual platform in one step.

    `number` tells this launch from others, so that a repeat does not start it again.
    """
    values = (*start_deg, number, *target_deg)
    queued = _command(Topic.PLACING, "the start of the manoeuvre", protocol.LAUNCH, *values)

    def verdict(answer: Message) -> bool | None:
        accepted = _acknowledged(protocol.LAUNCH, answer)
        return None if accepted and answer.progress != number % protocol.LAUNCH_TAGS else accepted

    queued.verdict, queued.simulator_only = verdict, True
    return queued


def stream_rate(hz: float) -> QueuedCommand:
    """Return the command to stream `hz` samples a second. Raises InputError if out of range."""
    if not _SLOWEST_STREAM_HZ <= hz <= _FASTEST_STREAM_HZ:
        limits = f"{_SLOWEST_STREAM_HZ:g} and {_FASTEST_STREAM_HZ:g} Hz"
        raise InputError(f"the stream rate must be between {limits}, not {hz:g}")
    values = mavlink.MAVLINK_MSG_ID_ATTITUDE, 1e6 / hz
    return _command(Topic.STREAM, f"a stream rate of {hz:g} Hz", protocol.STREAM_RATE, *values)


def store() -> QueuedCommand:
    """Return the command that makes the platform keep its gains across power-off."""
    return _command(Topic.STORING, "the command to keep its gains", protocol.STORE, 1)


def reboot() -> QueuedCommand:
    """Return the command that restarts a virtual platform."""
    queued = _command(Topic.FAULT, "the command to restart", protocol.REBOOT, 1)
    queued.simulator_only = True
    return queued


def nudge(torque_nm: Sequence[float], seconds: float) -> QueuedCommand:
    """Return the command that pushes a virtual platform with a torque [N·m] for some seconds."""
    queued = _command(Topic.FAULT, "the nudge", protocol.NUDGE, *torque_nm, seconds)
    queued.simulator_only = True
    return queued


def setting(name: str, value: float, *, simulator_only: bool) -> QueuedCommand:
    """Return the command that writes one parameter which is not a gain, and so needs no hold."""
    wanted = name, protocol.as_float32(value)

    def verdict(answer: Message) -> bool | None:
        return (answer.get_type() == "PARAM_VALUE" and reading_of(answer)[:2] == wanted) or None

    title = f"{name} = {value:g}"
    return QueuedCommand(
        Topic.SETTING, title, _write(*wanted), verdict, simulator_only=simulator_only, about=name
    )


def _write(name: str, value: float) -> Message:
    kind = mavlink.MAV_PARAM_TYPE_REAL32
    return mavlink.MAVLink_param_set_message(0, 0, name.encode(), value, kind)


def parameter_request(request: Request) -> Message:
    """Return the message that lists, reads or writes parameters as the request says."""
    if isinstance(request, ListAll):
        return mavlink.MAVLink_param_request_list_message(0, 0)
    if isinstance(request, Read):
        key = request.key
        name, index = (key.encode(), -1) if isinstance(key, str) else (b"", min(key, 0x7FFF))
        return mavlink.MAVLink_param_request_read_message(0, 0, name, index)
    return _write(request.name, request.value)


def reading_of(message: Message) -> Reading:
    """Return the reading in a PARAM_VALUE message."""
    value = protocol.as_float32(message.param_value)
    place = message.param_index, message.param_count
    return Reading(message.param_id, value, *place, message.param_type)


def notice_of(message: Message) -> tuple[str, str]:
    """Return the kind of event that a STATUSTEXT is, and its text for the operator."""
    grave = message.severity <= mavlink.MAV_SEVERITY_WARNING
    text = "".join(filter(str.isprintable, message.text))
    return "warning" if grave else "note", f"the platform says: {text}"


def battery_of(message: Message) -> Battery | None:
    """Return the battery's state in a SYS_STATUS or BATTERY_STATUS, or None if it is unknown."""
    cells = getattr(message, "voltages", None) or [message.voltage_battery]
    volts = sum(millivolts for millivolts in cells if millivolts != 0xFFFF) / 1000
    percent = message.battery_remaining
    battery = Battery(volts or None, percent if 0 <= percent <= 100 else None)
    return None if battery == (None, None) else battery
