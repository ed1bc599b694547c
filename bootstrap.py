"""Set QueueLens up in this folder, then run or test it. Needs nothing but Python 3.11 or later.

python bootstrap.py run [ARGS]    open the window, or run a command
python bootstrap.py test [ARGS]   run the tests
python bootstrap.py check         run the linters and the type checker
python bootstrap.py setup         only install
python bootstrap.py build         make the installers, in dist/; on Linux, add --windows for those of Windows
"""

from __future__ import annotations  # So that an old Python gets as far as saying that it is too old.

import ctypes
import hashlib
import importlib.util
import os
import platform
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

# The newest Python, and the oldest C library on Linux, for which the pinned packages have wheels.
NEWEST_PYTHON, OLDEST_GLIBC = (3, 14), (2, 34)

COMPILE = "from engine.simulation.compiling import ship_compiled; ship_compiled()"
CHECKS = (("ruff", "check", "."), ("ruff", "format", "--check", "."), ("mypy",), ("lint-imports",))

# What Qt loads on Linux, and the Debian or Ubuntu package that holds each.
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
}

WINE = Path("/usr/lib/wine/wine64")
# What building for Windows on Linux runs, and the Debian package that holds each.
WINDOWS_TOOLS = {
    "wine": "wine",
    str(WINE): "wine64",
    "makensis": "nsis",
    "x86_64-w64-mingw32-ld": "binutils-mingw-w64-x86-64",
}


def say(message: str) -> None:
    # Standard output belongs to the command, which may be printing JSON.
    print(message, file=sys.stderr, flush=True)


def succeeds(*command: str | Path) -> bool:
    environment = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    return subprocess.call(command, stdin=subprocess.DEVNULL, stdout=sys.stderr, env=environment) == 0


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def missing_packages() -> list[str]:
    missing = [package for library, package in QT_LIBRARIES.items() if not loads(library)]
    if not any(Path("/usr/share/fonts").rglob("*.[ot]t[fc]")):
        missing.append("fonts-dejavu-core")
    return missing


def install_system_packages(packages: list[str]) -> bool:
    """Install them as root; otherwise say how to."""
    install = ["apt-get", "install", "-y", "--no-install-recommends", *packages]
    if os.geteuid() == 0 and shutil.which("apt-get"):
        succeeds("apt-get", "update", "-qq")
        if succeeds(*install, "-qq"):
            return True
    say(f"System packages are missing. On Debian or Ubuntu, run:\n\n    sudo {' '.join(install)}\n")
    return False


def create_environment() -> None:
    lacks_pip = sys.platform == "linux" and importlib.util.find_spec("ensurepip") is None
    if lacks_pip and not install_system_packages(["python3-venv"]):
        sys.exit(1)
    say(f"Creating {VENV}")
    venv.create(VENV, with_pip=True, clear=True, symlinks=os.name != "nt")


def lack_of_wheels() -> str:
    """Return why the packages are not built for this computer, with the cure, or an empty string if they are."""
    library, version = platform.libc_ver()
    if sys.platform == "darwin" and platform.machine() == "x86_64":
        return "Numba is not built for Intel Macs. Use a Mac with Apple silicon, Windows or Linux."
    if sys.version_info[:2] > NEWEST_PYTHON:
        return "They are not yet built for this Python. Use Python 3.11 to {}.{}.".format(*NEWEST_PYTHON)
    if sys.maxsize < 2**32:
        return "They are not built for a 32-bit Python. Use a 64-bit one."
    if sys.platform == "linux" and (library != "glibc" or tuple(map(int, version.split(".")[:2])) < OLDEST_GLIBC):
        return "Qt needs glibc {}.{} or later, as in Ubuntu 22.04 or Debian 12. Use such a Linux.".format(*OLDEST_GLIBC)
    return ""


def set_up() -> None:
    """Install whatever is missing. It takes no time, and no network, when nothing is."""
    if sys.platform == "linux" and (packages := missing_packages()):
        install_system_packages(packages)  # Commands run without them, so carry on.
    wanted = hashlib.sha256(bytes(ROOT))
    for name in ("pyproject.toml", "constraints.txt"):
        wanted.update((ROOT / name).read_bytes())
    stamp = VENV / "installed"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted.hexdigest():
        return
    if not (PYTHON.exists() and subprocess.run([PYTHON, "-c", "import pip"]).returncode == 0):
        create_environment()
    say("Installing the Python packages. This takes a few minutes, once.")
    pip: list[str | Path] = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if not succeeds(*pip, "--constraint", ROOT / "constraints.txt", "--editable", f"{ROOT}[dev]"):
        cause = lack_of_wheels() or "Check the network connection, and run this again."
        sys.exit(f"The packages could not be installed. {cause}")
    say("Compiling the simulator.")
    succeeds(PYTHON, "-c", COMPILE)  # If this fails, the first run tries again and says why.
    succeeds(PYTHON, "-m", "compileall", "-q", ROOT / "engine", ROOT / "gui")  # As pip does for a package.
    stamp.write_text(wanted.hexdigest())


def hand_over(*arguments: str | Path) -> int:
    command = [str(PYTHON), *map(str, arguments)]
    if os.name != "nt":
        os.execv(PYTHON, command)  # Ctrl+C and the exit status then belong to the product alone.
    return subprocess.call(command)


def check() -> int:
    """Run every checker, so that one failure does not hide the next."""
    failed = []
    for tool, *arguments in CHECKS:
        if subprocess.call([PYTHON.with_name(tool), *arguments], cwd=ROOT):
            failed.append(" ".join([tool, *arguments]))
    if failed:
        say(f"Failed: {'; '.join(failed)}")
    return 1 if failed else 0


def has_build_tools(for_windows: bool) -> bool:
    """Install those that are missing, or say how to."""
    if sys.platform != "linux":
        return True
    tools = WINDOWS_TOOLS if for_windows else {"objdump": "binutils"}
    packages = [package for program, package in tools.items() if not shutil.which(program)]
    if packages and not install_system_packages(packages):
        return False
    if for_windows and not shutil.which(str(WINE)):
        say(f"This Wine has no {WINE}. Build on Debian 12, or on Windows.")
        return False
    if for_windows and not shutil.which("micromamba"):
        say("micromamba is missing. It fetches Python for Windows. Put it on the PATH, or with conda, run:\n")
        say("    conda install --channel conda-forge micromamba\n")
        return False
    return True


def build(*arguments: str) -> int:
    if arguments not in ((), ("--windows",)):
        say(__doc__)
        return 2
    if arguments and sys.platform != "win32" and (sys.platform, platform.machine()) != ("linux", "x86_64"):
        say("The Windows installers cannot be built here. Use Windows, or Linux on x86-64.")
        return 2
    if not has_build_tools(for_windows=bool(arguments)):
        return 1
    os.chdir(ROOT)
    return hand_over("-m", "installer.build", *arguments)


def main(action: str = "", *arguments: str) -> int:
    if action not in ("run", "test", "check", "setup", "build"):
        say(__doc__)
        return 0 if action in ("-h", "--help") else 2
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("QueueLens needs Python 3.11 or later. Install it, and run this again.")
    set_up()
    if action == "run":
        return hand_over(ROOT / "main.py", *arguments)
    if action == "test":
        os.chdir(ROOT)
        return hand_over("-m", "pytest", *arguments)
    if action == "check":
        return check()
    if action == "build":
        return build(*arguments)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
