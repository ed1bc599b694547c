"""The .deb: the frozen folder under /opt, with commands, a menu entry and the .qlens file type."""

import platform
import shutil
import subprocess
import tempfile
from pathlib import Path

from bootstrap import QT_LIBRARIES
from engine import __version__

HERE = Path(__file__).resolve().parent
_CONTROL = """\
Package: queuelens
Version: {version}
Architecture: {architecture}
Maintainer: QueueLens
Installed-Size: {kilobytes}
Depends: libc6 (>= {libc}), libstdc++6, {libraries}, fonts-dejavu-core
Section: science
Priority: optional
Description: true demand, waits and staffing from a queue's log
 QueueLens infers the customers whom a queue's log does not record, builds a
 model that matches the queue, predicts waits, plans staff and writes a report.
"""


def pack(folder: Path, into: Path) -> Path:
    architecture = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    package = into / f"queuelens_{__version__}_{architecture}.deb"
    with tempfile.TemporaryDirectory(dir=into) as name:
        root = Path(name)
        _lay_out(folder, root)
        (root / "DEBIAN").mkdir()
        (root / "DEBIAN/control").write_text(
            _CONTROL.format(
                version=__version__,
                architecture=architecture,
                kilobytes=size_of(root) // 1024,
                libc=platform.libc_ver()[1],
                libraries=", ".join(QT_LIBRARIES.values()),
            )
        )
        subprocess.run(["chmod", "-R", "u+w,a+rX,go-w", root], check=True)  # Whatever the builder's umask.
        command: list[str | Path] = ["dpkg-deb", "--root-owner-group", "-Zxz", "-z1", "--build", root, package]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return package


def size_of(folder: Path) -> int:
    return sum(path.lstat().st_size for path in folder.rglob("*"))


def _lay_out(folder: Path, root: Path) -> None:
    shutil.copytree(folder, root / "opt/queuelens", symlinks=True)
    shared = {
        "applications/queuelens.desktop": HERE / "queuelens.desktop",
        "mime/packages/queuelens.xml": HERE / "queuelens.xml",
        "icons/hicolor/scalable/apps/queuelens.svg": folder / "_internal/resources/icon.svg",
        "icons/hicolor/256x256/apps/queuelens.png": folder / "_internal/queuelens.png",
        "doc/queuelens/copyright": folder / "_internal/NOTICES.txt",
    }
    for name, source in shared.items():
        (target := root / "usr/share" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    (root / "usr/bin").mkdir()
    for command in ("queuelens", "queuelens-gui"):
        (root / "usr/bin" / command).symlink_to(f"/opt/queuelens/{command}")
