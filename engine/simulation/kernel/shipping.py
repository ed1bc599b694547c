"""Where the kernel's machine code is kept: beside its sources if it was shipped, or else in the user's cache folder.

A file is named for the sources and the system, so one that is out of date is never found.
"""

import hashlib
import os
import sysconfig
from contextlib import suppress
from pathlib import Path

import platformdirs

SOURCES = Path(__file__).parent
# A file starts with the hash of its code, since loading damaged code would crash the program.
_HASH_BYTES = hashlib.sha256().digest_size


def checks_indices() -> bool:
    """Return whether the kernel is to check every index into a table, as it does in the tests."""
    return os.environ.get("NUMBA_BOUNDSCHECK") == "1"


def find_or_compile() -> bytes:
    """Return the machine code. If it has to be compiled, try to keep it in the cache folder."""
    name = _file_name()
    cache = Path(os.environ.get("QUEUELENS_CACHE") or platformdirs.user_cache_dir("QueueLens", appauthor=False))
    if code := _read(SOURCES / name) or _read(cache / name):
        return code
    code = _compile()
    with suppress(OSError):  # An unwritable folder or a full disk only costs time.
        _write(cache / name, code)
    return code


def ship(folder: Path) -> Path:
    """Put the machine code in `folder`, in place of any other, and return its file."""
    path = folder / _file_name()
    _write(path, _read(SOURCES / path.name) or _compile())
    for other in set(folder.glob("kernel-*.bin")) - {path}:
        other.unlink()
    return path


def _file_name() -> str:
    digest = hashlib.sha256(f"{sysconfig.get_platform()} {checks_indices()}".encode())
    for source in sorted(SOURCES.glob("*.py"), key=lambda path: path.name):
        digest.update(source.read_bytes())
    return f"kernel-{digest.hexdigest()[:16]}.bin"


def _compile() -> bytes:
    from engine.simulation.kernel.translating import machine_code

    return machine_code()


def _read(path: Path) -> bytes:
    """Return the code in the file, or nothing if the file is missing or damaged."""
    try:
        content = path.read_bytes()
    except OSError:
        return b""
    code = content[_HASH_BYTES:]
    return code if hashlib.sha256(code).digest() == content[:_HASH_BYTES] else b""


def _write(path: Path, code: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(hashlib.sha256(code).digest() + code)
