"""Uploading gains: what the model predicts of them, the upload, its history entry, and storing."""

from collections.abc import Callable

from hardware.connection.link import Link
from hardware.connection.upload import INTERRUPTED, UploadResult, store_upload, upload_gains
from model.base.errors import InputError
from model.config.platform import Platform
from model.laws.gains import Gains
from model.plants import laws_for
from model.simulator.simulation import Simulation, simulate
from records.history import add_upload


def predict_upload(
    platform: Platform, gains: Gains, held: Gains | None = None, most_samples: int = 1
) -> list[Simulation]:
    """Return the model's flight with the new gains, after one with those `held` if they compare.

    They compare if they suit the platform and follow the same kind of target as the new ones.
    """
    comparable = (
        held is not None
        and set(platform.axes) <= set(held.axes)
        and held.law.tracks_rate == gains.law.tracks_rate
        and held.law in laws_for(platform).values()
    )
    sets = [held, gains] if held and comparable else [gains]
    return [simulate(platform, each, most_samples=most_samples) for each in sets]


def danger_of(platform: Platform, gains: Gains) -> str:
    """Return a sentence on the danger that the model predicts, or nothing if it predicts none."""
    danger = predict_upload(platform, gains)[-1].danger
    return danger and f"on {platform.name}, these gains will {danger}"


def upload(
    link: Link,
    gains: Gains,
    name: str,
    *,
    trial_s: float = 0.0,
    store: bool = False,
    unlisted: Callable[[str], object],
    url: str = "",
) -> UploadResult:
    """Write and verify gains, list them in the history under `name`, and `store` them if asked.

    This blocks. If the history cannot be written, `unlisted` is told why and the upload stands.
    The history gives the link's own URL, unless it is given the `url` that the operator typed.
    """
    result = upload_gains(link, gains, trial_s)
    try:
        add_upload(url or link.url, name, result.outcome, result.message, gains, result.previous)
    except InputError as error:
        unlisted(str(error))
    return store_upload(link, result) if store and result.verified else result


def was_interrupted(result: UploadResult) -> bool:
    """Return whether Ctrl+C ended an upload, which takes that exception to undo its writes."""
    return result.message.startswith(INTERRUPTED)


def succeeded(result: UploadResult, *, store: bool) -> bool:
    """Return whether an upload was verified, and also stored if it was meant to be."""
    return result.verified and (result.stored or not store)
