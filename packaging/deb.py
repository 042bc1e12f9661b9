"""The Debian package: the bundle in /opt, a command, and a menu entry."""

import os
import shutil
import subprocess
from pathlib import Path

from icons import SVG
from libraries import debian_package, is_elf, linkage
from places import DIST, HERE, ROOT, VERSION, WORK

_TEMPLATES = HERE / "debian"
_FILES = {
    "DEBIAN/postinst": _TEMPLATES / "postinst",
    "usr/share/applications/slewdeck.desktop": _TEMPLATES / "slewdeck.desktop",
    "usr/share/icons/hicolor/scalable/apps/slewdeck.svg": SVG,
    "usr/share/doc/slewdeck/copyright": ROOT / "LICENSE",
}
_LINKS = {
    "usr/bin/slewdeck": "/opt/slewdeck/slewdeck",
    "usr/share/doc/slewdeck/licences": "/opt/slewdeck/licences",
}


def dependencies(bundle: Path) -> list[str]:
    """Return the Debian packages of the libraries that the bundle links to and does not hold."""
    binaries = [path for path in bundle.rglob("*") if is_elf(path)]
    needed, glibc = linkage(binaries)
    packages = set(map(debian_package, needed - {path.name for path in binaries}))
    return [f"libc6 (>= {glibc})", *sorted(packages - {"libc6"})]


def build_deb(bundle: Path) -> Path:
    """Build the Debian package from the bundle, and return its path."""
    tree = WORK / "deb"
    shutil.rmtree(tree, ignore_errors=True)
    shutil.copytree(bundle, tree / "opt" / "slewdeck", symlinks=True)
    for name in (*_FILES, *_LINKS):
        (tree / name).parent.mkdir(parents=True, exist_ok=True)
    for name, source in _FILES.items():
        shutil.copy(source, tree / name)
    for name, target in _LINKS.items():
        (tree / name).symlink_to(target)

    architecture = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    control = (_TEMPLATES / "control").read_text(encoding="utf-8")
    control = control.format(
        version=VERSION,
        architecture=architecture,
        size_kib=sum(path.lstat().st_size for path in tree.rglob("*")) // 1024,
        depends=", ".join(dependencies(bundle)),
    )
    (tree / "DEBIAN" / "control").write_text(control, encoding="utf-8")

    # The builder's umask must not decide who can run it.
    for path in (tree, *tree.rglob("*")):
        if not path.is_symlink():
            path.chmod(0o755 if os.access(path, os.X_OK) else 0o644)
    deb = DIST / f"slewdeck_{VERSION}_{architecture}.deb"
    # The default compression, xz, takes minutes.
    command = ["dpkg-deb", "--root-owner-group", "-Zzstd", "-z9", "--build", str(tree), str(deb)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    shutil.rmtree(tree)
    return deb
