"""Libraries that Windows 10 has and Wine 8 lacks. They go into a Wine prefix, and never into a package."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

_TOOLS = "x86_64-w64-mingw32-"
_COLOUR_FUNCTIONS = ("OpenColorProfileW", "CloseColorProfile", "GetColorProfileFromHandle", "WcsCreateIccProfile")
_RETURN_ZERO = ".text\n.globl zero\nzero:\n    xor %eax, %eax\n    ret\n"
_NAMES = re.compile(r"(ucrtbase|bcryptprimitives|mscms|icu(uc|dt)\d*)\.dll", re.IGNORECASE)


def is_a_stand_in(name: str) -> bool:
    return _NAMES.fullmatch(name) is not None


def make_stand_ins(folder: Path, python: Path, icu: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(python / "ucrtbase.dll", folder)  # NumPy needs crealf.
    _link(folder / "bcryptprimitives.dll", {"ProcessPrng": "advapi32.SystemFunction036"})  # For pydantic-core.
    _link(folder / "mscms.dll", dict.fromkeys(_COLOUR_FUNCTIONS, "zero"))  # For Qt's Windows plugin.
    # Qt Core asks for ICU's converters by their plain names, where ICU's own build adds its version to each.
    (common,), (data,) = (icu.glob(f"Library/bin/{name}[0-9]*.dll") for name in ("icuuc", "icudt"))
    for library in (common, data):
        shutil.copy(library, folder)
    listing = subprocess.check_output([f"{_TOOLS}objdump", "-p", common], text=True)
    names = re.findall(r"\] ((ucnv_\w+)_\d+)$", listing, re.MULTILINE | re.IGNORECASE)
    _link(folder / "icuuc.dll", {plain: f"{common.stem}.{versioned}" for versioned, plain in names})


def _link(library: Path, exports: dict[str, str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        lines = "".join(f"{name} = {target}\n" for name, target in exports.items())
        Path(folder, "exports.def").write_text(f"LIBRARY {library.name}\nEXPORTS\n{lines}")
        subprocess.run([f"{_TOOLS}as", "-o", "zero.o"], input=_RETURN_ZERO, text=True, cwd=folder, check=True)
        link = [f"{_TOOLS}ld", "--shared", "-e", "0", "-o", str(library), "zero.o", "exports.def"]
        subprocess.run(link, cwd=folder, check=True)
