"""The recipe for PyInstaller's bundle, which package.py runs."""

import sys

from PyInstaller.building.api import COLLECT, EXE, PYZ
from PyInstaller.building.build_main import Analysis
from PyInstaller.utils.hooks import collect_data_files, collect_submodules

sys.path.insert(0, SPECPATH)  # noqa: F821 (PyInstaller defines it)

import contents
from icons import windows_icon
from licences import write_licences
from places import HERE, ROOT, WORK

# `slewdeck firmware` generates MAVLink's C headers from these files.
MAVLINK_DATA = [
    "generator/C/include_v2.0/*.h",
    *(f"dialects/v20/{name}.xml" for name in ("minimal", "standard", "common")),
]

found = Analysis(
    [str(HERE / "launch.py")],
    pathex=[str(ROOT)],
    hiddenimports=[*contents.our_modules(), *collect_submodules("serial.urlhandler")],
    datas=[*contents.our_data(), *collect_data_files("pymavlink", includes=MAVLINK_DATA)],
    excludes=contents.unused_modules(),
    hooksconfig={"matplotlib": {"backends": ["Agg", "svg"]}},
    module_collection_mode=contents.SOURCE_MODULES,
)
files = [entry for entry in (*found.binaries, *found.datas) if contents.is_wanted(*entry[:2])]
write_licences(
    WORK / "licences",
    modules=[name for name, _, _ in found.pure],
    system_libraries=[name for name, source, _ in files if contents.is_system_library(source)],
)

# A Windows program either has a console or has none, so there are two, as with python and pythonw.
consoles = {"slewdeck": True} | ({"slewdeckw": False} if sys.platform == "win32" else {})
icon = str(windows_icon()) if sys.platform == "win32" else None
modules = PYZ(found.pure)
programs = [
    EXE(modules, found.scripts, exclude_binaries=True, name=name, console=console, icon=icon)
    for name, console in consoles.items()
]
COLLECT(*programs, files, name="slewdeck")
