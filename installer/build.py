"""Freeze the product, and pack it into `dist/`: for this system, or with `--windows` for Windows."""

import platform
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

from engine import __version__
from installer import debian
from installer.places import DIST, ROOT, WINDOWS_CACHE, WINDOWS_DIST
from installer.windows import packing, toolkit
from installer.windows.wine import Wine

FOLDER = DIST / "queuelens"
_FREEZE = ("-m", "PyInstaller", "--noconfirm", "--clean", "--log-level=WARN", "pyinstaller.spec")


def clear_dist() -> None:
    """Neither build removes the files of the other."""
    for path in set(DIST.glob("*")) - {WINDOWS_DIST}:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


def build() -> list[Path]:
    clear_dist()
    subprocess.run([sys.executable, *_FREEZE], cwd=ROOT, check=True)
    name = f"queuelens-{__version__}-{platform.system().lower()}-{platform.machine().lower()}"
    if sys.platform == "darwin":
        return [_archive(DIST / "QueueLens.app", name)]
    if not shutil.which("dpkg-deb"):
        print("No .deb is made, as dpkg-deb is not installed.", file=sys.stderr)
        return [_archive(FOLDER, name)]
    return [debian.pack(FOLDER, DIST), _archive(FOLDER, name)]


def build_for_windows() -> list[Path]:
    shutil.rmtree(WINDOWS_DIST, ignore_errors=True)
    work = WINDOWS_CACHE / "work"
    arguments = (*_FREEZE, "--distpath", WINDOWS_DIST, "--workpath", work)
    if sys.platform == "win32":
        subprocess.run([sys.executable, *arguments], cwd=ROOT, check=True)
    else:
        _python_under_wine(*arguments)
    return packing.pack(WINDOWS_DIST / FOLDER.name, work / "pyinstaller/assets/queuelens.ico", WINDOWS_DIST)


def _python_under_wine(*arguments: str | Path) -> None:
    toolkit.fetch()
    print("Freezing under Wine. This takes several minutes.", file=sys.stderr, flush=True)
    with Wine(WINDOWS_CACHE / "wine") as wine:
        wine.add_libraries(toolkit.STAND_INS)
        python = toolkit.PYTHON / "python.exe"
        result = wine.run(python, *arguments, cwd=ROOT, seconds=3600, WINEPATH=toolkit.library_path(), PYTHONUTF8="1")
    print(result.stdout, result.stderr, sep="", end="", file=sys.stderr)
    result.check_returncode()


def _archive(folder: Path, name: str) -> Path:
    def without_an_owner(entry: tarfile.TarInfo) -> tarfile.TarInfo:
        entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
        return entry

    with tarfile.open(path := DIST / f"{name}.tar.gz", "w:gz", compresslevel=4) as archive:
        archive.add(folder, folder.name, filter=without_an_owner)
    return path


if __name__ == "__main__":
    for made in build_for_windows() if sys.platform == "win32" or "--windows" in sys.argv else build():
        print(f"{made.relative_to(ROOT)}: {made.stat().st_size / 1e6:.0f} MB")
