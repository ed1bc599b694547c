"""Reading and writing the user's files, with failures put in the user's terms."""

import codecs
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from engine.errors import QueueLensError

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathLike, most_megabytes: int) -> bytes:
    """The content of a file that exists, is not empty and is within the limit."""
    file = Path(path)
    try:
        if file.is_dir():
            raise QueueLensError(f"'{file}' is a folder. Choose a file inside it.")
        if file.stat().st_size > most_megabytes * 2**20:
            raise QueueLensError(f"'{file.name}' is over the limit of {most_megabytes:,} MB. Use a smaller file.")
        content = file.read_bytes()
    except FileNotFoundError:
        raise QueueLensError(f"The file '{file}' does not exist. Check its name and folder.") from None
    except OSError as error:
        raise QueueLensError(
            f"Cannot read '{file}': {error.strerror}. Check that you may open it, and that no other "
            "program has locked it."
        ) from None
    if len(content) < 4096 and not decode(content)[0].strip():
        raise QueueLensError(f"The file '{file.name}' is empty. Export it again, or choose another file.")
    return content


def decode(content: bytes) -> tuple[str, str]:
    """The text and its encoding: by byte-order mark, else strict UTF-8, else Windows-1252."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace"), encoding
    head = content[:200]
    for half, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if half.count(0) > 0.8 * len(half) > 0:
            return content.decode(encoding, errors="replace"), encoding
    try:
        return content.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace"), "cp1252"


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Write a file whole or not at all: a crash or a full disk leaves the previous one as it was."""
    target = Path(os.path.realpath(path))
    if target.is_dir() or str(path).endswith(("/", os.sep)):
        raise QueueLensError(f"'{path}' is a folder. Give the name of a file to write in it.")
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        if Path(path).is_char_device() or Path(path).is_fifo():
            with Path(path).open("wb") as stream:  # A device must be written to, never replaced.
                yield stream
            return
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        try:
            draft.replace(target)
        except PermissionError:  # The folder took the draft, so it is the file itself that cannot be replaced.
            raise QueueLensError(
                f"Cannot replace '{path}'. It may be open in another program, such as Excel, or read-only. Close it, "
                "or choose another name."
            ) from None
    except OSError as error:
        raise QueueLensError(
            f"Cannot write '{path}': {error.strerror or error}. Choose a folder that exists, that you may "
            "write to and that has free space."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def require_writable(path: PathLike) -> None:
    """For a check before long work. It leaves nothing behind."""
    with suppress(_Probed), replacing(path):
        raise _Probed


class _Probed(Exception):
    pass


def refuse_to_overwrite(path: PathLike, inputs: Iterable[PathLike]) -> None:
    with suppress(OSError):
        if any(Path(source).exists() and Path(path).samefile(source) for source in inputs):
            raise QueueLensError(f"'{path}' is also being read, and would be lost. Choose another name.")
