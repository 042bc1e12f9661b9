"""Where the build reads and writes, and what it calls its products."""

import platform
import runpy
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
WORK = ROOT / "build" / "packaging"
DIST = ROOT / "dist"
BUNDLE = DIST / "slewdeck"

VERSION: str = runpy.run_path(str(ROOT / "resources" / "__init__.py"))["VERSION"]
_SYSTEM = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
RELEASE = f"slewdeck-{VERSION}-{_SYSTEM}-{platform.machine().lower()}"
