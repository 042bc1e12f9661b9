"""Shared libraries on Linux: what a binary links to, and which package supplies it."""

import re
import subprocess
import sysconfig
from pathlib import Path


def is_elf(path: Path) -> bool:
    """Return whether a path is a Linux program or shared library."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"\x7fELF"


def linkage(binaries: list[Path]) -> tuple[set[str], str]:
    """Return the libraries that these binaries link to, and the oldest glibc that runs them all."""
    headers = subprocess.check_output(["objdump", "-p", *binaries], text=True)
    minor = max(map(int, re.findall(r"GLIBC_2\.(\d+)", headers)))
    return set(re.findall(r"^\s*NEEDED\s+(\S+)", headers, re.MULTILINE)), f"2.{minor}"


def debian_package(library: str) -> str:
    """Return the name of the installed Debian package that supplies a shared library."""
    pattern = f"*/lib/{sysconfig.get_config_var('MULTIARCH')}/{library}"
    found = subprocess.run(["dpkg-query", "--search", pattern], capture_output=True, text=True)
    if found.returncode:
        raise SystemExit(f"the bundle needs {library}; install its package, and build again")
    return found.stdout.partition(":")[0]
