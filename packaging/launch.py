"""The bundle's entry point, which prepares a frozen program's environment and calls `main`."""

import os
import sys
from pathlib import Path

import platformdirs

from main import main


def _keep_caches_with_the_user() -> None:
    cache = platformdirs.user_cache_path("slewdeck", False)
    # PyInstaller names a temporary folder, so every run would list the system's fonts again.
    os.environ["MPLCONFIGDIR"] = str(cache / "matplotlib")


def _restore_library_path() -> None:
    """Restore LD_LIBRARY_PATH, so that a program that we start does not load our libraries."""
    if (original := os.environ.pop("LD_LIBRARY_PATH_ORIG", None)) is None:
        os.environ.pop("LD_LIBRARY_PATH", None)
    else:
        os.environ["LD_LIBRARY_PATH"] = original


def _supply_streams() -> None:
    """Supply stdout and stderr, which a Windows program without a console lacks."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115


if __name__ == "__main__":
    _keep_caches_with_the_user()
    _restore_library_path()
    _supply_streams()
    main()
