"""The interface's blocking connection to a table, real or simulated."""

import math
import os
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Literal, Self

from hardware.connection.link import Link
from hardware.connection.upload import UploadResult, end_trial
from hardware.profiles.profile import load_profile
from hardware.safety import leaving, rules
from hardware.safety.signs.check import check_signs
from hardware.safety.signs.report import SignReport
from hardware.session.health import LinkStatus
from model.analysis.sizing import gains_for
from model.base.errors import InputError, JobError, unknown
from model.base.files import check_writable, typed_path
from model.base.samples import Samples
from model.config.platform import Platform
from model.laws.gains import Gains
from model.timeseries.events import Event
from model.timeseries.run import Run
from slewdeck.autotuning import procedure
from slewdeck.autotuning.results import AutotuneResult
from slewdeck.autotuning.saving import prepare_folder, save_autotune
from slewdeck.jobs import aiming, connecting, flying, uploading
from slewdeck.jobs.aiming import Target
from slewdeck.jobs.comparing import Comparison
from slewdeck.jobs.recording import FileRecording, Recording
from slewdeck.plugins import load_plugins_or_warn
from slewdeck.study import File, compare, load_platform
from tuning.autotune.caution import USUAL_RIPPLE_PCT

_CLOSED = "the connection is closed"
_STALL_S = 4.0  # This is by the wall clock, for a table whose own clock stands still.
_FLIGHTS = ("manoeuvre", "excitation")


def connect(
    url: str,
    platform: Platform | File | None = None,
    profile: File | None = None,
    *,
    key: str = "",
    timeout_s: float = connecting.USUAL_TIMEOUT_S,
) -> "Connection":
    """Return a connection to the table at a URL, or raise JobError if none is heard in time.

    `platform` is the table's model, which gives the guards, the manoeuvre and the predictions. A
    `sim://` URL flies the platform that it names, and that is also the model unless one is given.
    `profile` is for a table that keeps its own firmware, and `key` is a signing passphrase.
    """
    load_plugins_or_warn()
    _check_seconds(timeout_s)
    model = None if platform is None else load_platform(platform)
    translator = None if profile is None else load_profile(os.fspath(profile))
    link = connecting.open_link(url, translator, key, timeout_s)
    return Connection(link, model or link.simulated)


def _check_seconds(seconds: float) -> None:
    if not 0 <= seconds < math.inf:
        raise InputError(f"a time must be a finite number of seconds, 0 or more, not {seconds}")


class Connection:
    """A table that has answered. Use it in a `with` block, which gives STOP however it is left.

    Each method blocks until its work is done, and Ctrl+C meanwhile gives STOP. Any thread may call
    them, so `stop` can end another thread's flight. Make one with `connect`.
    """

    def __init__(self, link: Link, platform: Platform | None) -> None:
        self._link, self._platform, self._closed = link, platform, threading.Event()
        self._tuning = threading.RLock()
        link.guard(platform)
        leaving.stop_at_any_ending(link)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Give STOP and close the link. This raises JobError if that STOP is not confirmed."""
        self._closed.set()
        with self._tuning:  # Another thread's autotune needs the link to stop and go back.
            leaving.stop_and_close(self._link)

    @property
    def platform(self) -> Platform | None:
        """The table's model, or None if none was given."""
        return self._platform

    @property
    def status(self) -> LinkStatus:
        """The link's health now, such as its `rate_hz`, `loss_pct` and the guards' `alarms`."""
        return self._link.status

    @property
    def events(self) -> Sequence[Event]:
        """What has happened on this link, warnings included, in order of time."""
        return self._link.events()

    @property
    def armed(self) -> bool:
        """Whether the table was armed when it was last heard."""
        return self.status.armed

    @property
    def gains(self) -> Gains | None:
        """The gains in force, or None if the table does not tell them."""
        return flying.wait_for_gains(self._link, self._closed.is_set)

    @property
    def trial_left_s(self) -> float | None:
        """The seconds until the old gains come back, or None if no gains are on trial."""
        return self._link.trial_left_s

    def arm(self) -> None:
        """Arm the table. If it does not show that it is armed, give STOP and raise JobError."""
        with self._working() as link:
            rules.arm_and_wait(link, self._closed.is_set)
            if self._closed.is_set():  # Another thread's STOP may have gone before this arming.
                link.stop()
                raise JobError(_CLOSED)

    def stop(self) -> None:
        """Give STOP, and raise JobError if the table does not confirm it within four seconds."""
        with self._working() as link:
            rules.stop_or_raise(link)

    def aim(self, angles_deg: Target | None = None, /, **by_axis: float) -> None:
        """Give a target [deg], as in `aim(yaw=30)` or `aim([0, 0, 30])`, and wait for its echo.

        A sequence has a value for each free axis, or for all three. An axis that is not named
        keeps its target.
        """
        self._aim(angles_deg, by_axis, of_rates=False)

    def aim_rates(self, rates_deg_s: Target | None = None, /, **by_axis: float) -> None:
        """Give the rate law a target [deg/s], in the same way as `aim`."""
        self._aim(rates_deg_s, by_axis, of_rates=True)

    def _aim(self, values: Target | None, by_axis: dict[str, float], *, of_rates: bool) -> None:
        with self._working() as link:
            flying.wait_for_gains(link)  # The law says which kind of target the table follows.
            present = aiming.present_target(self.latest(), of_rates=of_rates)
            target = aiming.whole_target(values, by_axis, self._platform, present)
            aiming.aim_and_wait(link, target, of_rates=of_rates)
            self.wait(0.0)  # The next sample shows the new target.

    def latest(self, seconds: float = 0.0) -> Samples:
        """Return the samples of the last so many seconds, or by default the newest one alone.

        The link keeps 131,072 samples. If they have stopped coming, this raises JobError.
        """
        _check_seconds(seconds)
        with self._working() as link:
            self._wait_until(lambda: link.status.live and len(link.latest(0.0)))
            return link.latest(seconds)

    def wait(self, seconds: float) -> None:
        """Wait for so many seconds of the table's own clock, and for one new sample at least."""
        _check_seconds(seconds)
        with self._working():
            began_s = self.latest().time_s[-1]
            self._wait_until(lambda: self._newest_s() > began_s + seconds)

    def check_signs(self) -> SignReport:
        """Arm the resting table, turn each axis by a few degrees, give STOP, and report."""
        with self._working() as link:
            return check_signs(link, self._platform, cancelled=self._closed.is_set)

    def autotune(
        self,
        *,
        flights: int = procedure.USUAL_FLIGHTS,
        ripple_pct: float = USUAL_RIPPLE_PCT,
        gains: Gains | File | None = None,
        folder: File | None = None,
        tell: Callable[[AutotuneResult], object] = lambda _result: None,
        paste: Callable[[Gains], object] | None = None,
    ) -> AutotuneResult:
        """Arm the table, find gains that fly the platform's manoeuvre better, and disarm it.

        However it ends, the table has its own gains or proven ones; the result's `failure` says
        why it ended early. `gains` are those of a table that cannot report them. `tell` is given
        each step. For a table that takes no gains, `paste` must put them in its firmware.
        """
        if (platform := self._platform) is None:
            raise InputError("an autotune needs the nearest platform; give one to connect")
        present = None if gains is None else gains_for(platform, gains)
        if where := None if folder is None else typed_path(os.fspath(folder)):
            prepare_folder(where)

        def pasted(link: Link, wanted: Gains) -> Link:
            assert paste
            paste(wanted)
            self.wait(1.0)  # The table may restart, which must not end the autotune.
            return link

        with self._tuning, self._working() as link:
            result = procedure.autotune(
                link,
                platform,
                procedure.AutotuneSettings(flights, ripple_pct, present),
                tell=tell,
                cancelled=self._closed.is_set,
                paste=pasted if paste else None,
            )
        if where:
            save_autotune(result, where)
        return result

    def upload(
        self,
        gains: Gains | File,
        *,
        trial_s: float = 0.0,
        store: bool = False,
        force: bool = False,
    ) -> UploadResult:
        """Write gains and read each one back, or else restore the old ones and raise JobError.

        With `trial_s`, the old gains come back after so many seconds unless `keep` is called. With
        `store`, they outlast power-off. Gains that the model finds dangerous raise InputError,
        unless `force` is given. The upload is listed in the history.
        """
        if trial_s and store:
            raise InputError("gains on trial cannot be stored; keep them first, and then store")
        name = "from a script" if isinstance(gains, Gains) else typed_path(os.fspath(gains)).name
        gains = gains_for(self._platform, gains)
        with self._working() as link:
            model = None if force else self._platform
            if model and (why := uploading.predict_upload(model, gains, link).danger):
                raise InputError(f"{why}; force=True uploads them all the same")
            result = uploading.upload(
                link, gains, name, trial_s=trial_s, store=store, unlisted=_warn_unlisted
            )
            if uploading.was_interrupted(result):
                raise KeyboardInterrupt(result.message)
        if not uploading.succeeded(result, store=store):
            raise JobError(result.message)
        return result

    def keep(self) -> None:
        """Keep the gains that are on trial, or raise JobError if their trial has run out."""
        with self._working() as link:
            end_trial(link, keep=True)

    def revert(self) -> None:
        """End the trial now with the old gains, or raise JobError if no gains are on trial."""
        with self._working() as link:
            end_trial(link, keep=False)

    def store(self) -> None:
        """Have the table keep the gains in force across power-off, or raise JobError."""
        with self._working() as link:
            flying.wait_for_gains(link)  # This also finds out whether they are on trial.
            link.store_gains()

    def fly(
        self, what: Literal["manoeuvre", "excitation"] = "manoeuvre", path: File | None = None
    ) -> Run:
        """Fly the platform's manoeuvre, or an excitation for `identify`, and return that flight.

        Arm the table first; it stays armed. An MCAP file at `path` also holds the approach to the
        start. If a guard, a STOP or a lost link cuts the flight short, this raises JobError.
        """
        if what not in _FLIGHTS:
            raise InputError(unknown("flight", str(what), _FLIGHTS))
        if (platform := self._platform) is None:
            raise InputError("flying needs a platform, which says what to fly; give one to connect")
        with self._working() as link:
            flying.wait_for_gains(link)
            excites = what == "excitation"
            manoeuvre = flying.excitation_for(link, platform) if excites else platform.manoeuvre
            link.check_manoeuvre(manoeuvre)
            with self.recording(path, name=f"the {what}") as recording:
                flight = flying.Flight(link, manoeuvre, is_excitation=excites)
                rules.wait_for(lambda: self._closed.is_set() or not flight.running, math.inf)
                if flight.phase() == "done":
                    self.wait(0.0)  # The last samples are handed on after the flight has ended.
                else:
                    time.sleep(0.05)  # So is the event that says why it ended.
        if flight.phase() != "done":
            raise JobError(flying.why_cut_short(recording.run))
        return flight.part_of(recording.run)

    @contextmanager
    def recording(
        self, path: File | None = None, *, name: str = "the recording"
    ) -> Iterator[Recording]:
        """Record throughout a `with` block, whose value has the `run` from then on.

        An MCAP file at `path` is written as the block goes, so it outlasts any failure in it.
        """
        where = None if path is None else typed_path(os.fspath(path))
        if where and where.suffix.lower() != ".mcap":
            raise InputError(f"a recording is named .mcap, not {where.name}; save() converts a run")
        file = None
        with ExitStack() as ending:
            with self._working() as link:
                flying.wait_for_gains(link)  # The run should say which gains flew.
                if where:
                    check_writable(where)
                    ending.callback((file := FileRecording(link, where, self._platform)).end)
                    file.check_the_disk()
                ending.callback((recording := Recording(link, self._platform, name)).end)
            with self._working():
                yield recording
        if file and file.recorder.problem:
            raise JobError(file.recorder.problem)

    def record(self, seconds: float, path: File | None = None) -> Run:
        """Return the next so many seconds of the table's clock, and write an MCAP at any `path`."""
        _check_seconds(seconds)
        with self.recording(path) as recording:
            self.wait(0.0)
            self.wait(seconds)
        return recording.first(seconds)

    def compare(self, run: Run) -> list[Comparison]:
        """Return each step of a run beside what this table's model predicts of it."""
        return compare(run, self._platform)

    @contextmanager
    def _working(self) -> Iterator[Link]:
        """Yield the open link. Ctrl+C gives STOP, since a notebook has no block to leave."""
        if self._closed.is_set():
            raise JobError(_CLOSED)
        with rules.stopping_if_interrupted(self._link):
            yield self._link

    def _newest_s(self) -> float:
        return float(max(self._link.latest(0.0).time_s, default=-math.inf))

    def _wait_until(self, holds: Callable[[], object]) -> None:
        """Block until a condition holds, or raise JobError once the samples have stopped."""
        seen_s, seen_at = self._newest_s(), time.monotonic()
        while not rules.wait_for(holds, 0.1):
            if self._closed.is_set():
                raise JobError(_CLOSED)
            status = self.status
            patience_s = connecting.COMPILING_S if status.simulator and status.present else _STALL_S
            if (newest_s := self._newest_s()) != seen_s:
                seen_s, seen_at = newest_s, time.monotonic()
            elif time.monotonic() - seen_at > patience_s:
                cause = f": {status.problem}" if status.problem else ""
                raise JobError(f"no newer sample has come for {patience_s:g} s{cause}")


def _warn_unlisted(why: str) -> None:
    warnings.warn(f"the upload is not in the history: {why}", stacklevel=4)
