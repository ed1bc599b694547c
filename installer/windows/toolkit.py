"""A Windows Python with the product's packages, fetched on Linux and kept for the next build."""

import hashlib
import shutil
import subprocess
import sys
from pathlib import Path

from installer.notices import dependencies
from installer.places import ROOT, WINDOWS_CACHE
from installer.windows import stand_ins
from installer.windows.wine import windows_path

PYTHON = WINDOWS_CACHE / "python"
STAND_INS = WINDOWS_CACHE / "stand-ins"
_VERSION = "3.11"
# pip judges markers by the host, so it would leave these out.
_ONLY_ON_WINDOWS = ("colorama", "pefile", "pywin32-ctypes", "tzdata")


def fetch() -> None:
    """It takes no time, and no network, while the packages and these steps are unchanged."""
    sources = (ROOT / "pyproject.toml", ROOT / "constraints.txt", Path(__file__), Path(stand_ins.__file__))
    wanted = hashlib.sha256(b"".join([bytes(ROOT), *map(Path.read_bytes, sources)])).hexdigest()
    stamp, icu = WINDOWS_CACHE / "installed", WINDOWS_CACHE / "icu"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Fetching Python for Windows, and its packages, into {WINDOWS_CACHE}", file=sys.stderr, flush=True)
    stamp.unlink(missing_ok=True)
    for folder in (PYTHON, STAND_INS, icu):
        shutil.rmtree(folder, ignore_errors=True)
    _create(PYTHON, f"python={_VERSION}")
    # micromamba lays pip out as on Linux, in a folder that Wine could mistake for "Lib".
    shutil.rmtree(PYTHON / "lib" / f"python{_VERSION}", ignore_errors=True)
    _create(icu, "icu")  # Apart from Python, where PyInstaller cannot find it.
    install(PYTHON / "Lib/site-packages", "pyinstaller", *dependencies())
    stand_ins.make_stand_ins(STAND_INS, PYTHON, icu)
    stamp.write_text(wanted)


def install(folder: Path, *packages: str) -> None:
    """Put the Windows builds of those packages, and of all that they need, in `folder`."""
    _download(
        *(sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"),
        *("--target", folder, "--constraint", ROOT / "constraints.txt"),
        *("--platform", "win_amd64", "--python-version", _VERSION, "--only-binary=:all:"),
        *(*packages, *_ONLY_ON_WINDOWS),
    )


def library_path() -> str:
    """Return the folders that hold libffi, OpenSSL and the like, as Windows writes a PATH."""
    return ";".join(map(windows_path, (PYTHON, PYTHON / "Library/bin")))


def _create(folder: Path, package: str) -> None:
    _download(
        *("micromamba", "create", "--yes", "--quiet", "--root-prefix", WINDOWS_CACHE / "mamba", "--prefix", folder),
        *("--platform", "win-64", "--override-channels", "--channel", "conda-forge", package),
    )


def _download(*command: str | Path) -> None:
    if subprocess.call(command, stdin=subprocess.DEVNULL, stdout=sys.stderr):
        sys.exit("The packages for Windows could not be fetched. Check the network connection, and run this again.")
