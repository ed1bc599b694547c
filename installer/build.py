"""Freeze the product, and pack it for this system into `dist/`."""

import platform
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

from engine import __version__
from installer import debian

ROOT = Path(__file__).resolve().parent.parent
DIST = ROOT / "dist"
FOLDER = DIST / "queuelens"


def build() -> list[Path]:
    shutil.rmtree(DIST, ignore_errors=True)
    freeze = [sys.executable, "-m", "PyInstaller", "--noconfirm", "--clean", "--log-level=WARN", "pyinstaller.spec"]
    subprocess.run(freeze, cwd=ROOT, check=True)
    name = f"queuelens-{__version__}-{platform.system().lower()}-{platform.machine().lower()}"
    if sys.platform == "win32":
        return [Path(shutil.make_archive(str(DIST / name), "zip", DIST, FOLDER.name)), *_windows_setup()]
    if sys.platform == "darwin":
        return [_archive(DIST / "QueueLens.app", name)]
    if not shutil.which("dpkg-deb"):
        print("No .deb is made, as dpkg-deb is not installed.", file=sys.stderr)
        return [_archive(FOLDER, name)]
    return [debian.pack(FOLDER, DIST), _archive(FOLDER, name)]


def _archive(folder: Path, name: str) -> Path:
    def without_an_owner(entry: tarfile.TarInfo) -> tarfile.TarInfo:
        entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
        return entry

    with tarfile.open(path := DIST / f"{name}.tar.gz", "w:gz", compresslevel=4) as archive:
        archive.add(folder, folder.name, filter=without_an_owner)
    return path


def _windows_setup() -> list[Path]:
    if not (compiler := shutil.which("iscc")):
        print("No setup program is made, as Inno Setup's iscc is not on the PATH.", file=sys.stderr)
        return []
    subprocess.run([compiler, f"/DVersion={__version__}", ROOT / "installer/queuelens.iss"], check=True)
    return list(DIST.glob("*-setup.exe"))


if __name__ == "__main__":
    for made in build():
        print(f"{made.relative_to(ROOT)}: {made.stat().st_size / 1e6:.0f} MB")
