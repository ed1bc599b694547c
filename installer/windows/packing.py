"""The portable zip and the setup program, from the frozen folder."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path, PureWindowsPath

from engine import __version__
from installer.debian import size_of
from installer.windows.stand_ins import is_a_stand_in

NAME = f"queuelens-{__version__}-windows-x86_64"
SCRIPT = Path(__file__).with_name("setup.nsi")


def pack(folder: Path, icon: Path, into: Path) -> list[Path]:
    if strays := parts_of_wine(folder):
        sys.exit(f"These belong to Windows or Wine, and must not be packed: {', '.join(map(str, strays))}")
    archive = Path(shutil.make_archive(str(into / NAME), "zip", folder.parent, folder.name))
    # NSIS's own installer does not put it on the PATH.
    usual = Path(os.environ.get("PROGRAMFILES(X86)", ""), "NSIS")
    if not (compiler := shutil.which("makensis") or shutil.which("makensis", path=usual)):
        print("No setup program is made, as NSIS is missing. Run: winget install NSIS.NSIS", file=sys.stderr)
        return [archive]
    return [archive, make_setup(compiler, folder, icon, into / f"{NAME}-setup.exe")]


def parts_of_wine(folder: Path) -> list[Path]:
    """Return the libraries in `folder` that are Wine's own or stand-ins, relative to it."""

    def is_built_in(path: Path) -> bool:
        with path.open("rb") as library:
            return b"Wine builtin DLL" in library.read(128)

    libraries = (path for path in folder.rglob("*") if path.suffix.lower() == ".dll")
    return sorted(path.relative_to(folder) for path in libraries if is_a_stand_in(path.name) or is_built_in(path))


def make_setup(compiler: str, folder: Path, icon: Path, setup: Path) -> Path:
    with tempfile.TemporaryDirectory() as scratch:
        (listing := Path(scratch, "removals.nsh")).write_text(removals(folder), "utf-8")
        values = {
            "VERSION": __version__,
            # Debian's 64-bit Wine cannot run a 32-bit setup program, and NSIS on Windows can make no other.
            "TARGET": "x86-unicode" if sys.platform == "win32" else "amd64-unicode",
            "FILES": folder / "*",
            "KILOBYTES": size_of(folder) // 1024,
            "REMOVALS": listing,
            "ICON": icon,
            "SETUP": setup,
        }
        defined = [f"-D{name}={value}" for name, value in values.items()]
        subprocess.run([compiler, "-V2", "-WX", "-INPUTCHARSET", "UTF8", *defined, SCRIPT], check=True)
    return setup


def removals(folder: Path) -> str:
    """Return the uninstaller's NSIS commands.

    They name each file, and each folder after its contents, so that whatever the user has put among them stays.
    """
    lines = []
    for path in sorted(folder.rglob("*"), reverse=True):
        name = str(PureWindowsPath(path.relative_to(folder))).replace("$", "$$")
        lines.append(f'{"RMDir" if path.is_dir() else "Delete"} "$INSTDIR\\{name}"\n')
    return "".join(lines)
