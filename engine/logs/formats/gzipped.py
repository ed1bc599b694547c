"""A file of any other format, packed by gzip."""

import gzip
import io
import zlib

from engine.errors import QueueLensError
from engine.logs.grid import MOST_MEGABYTES, Contents
from engine.logs.recipe import Recipe
from engine.logs.registry import FileFormat, file_format_of, register
from engine.progress import Progress

_NAME = "gzip"
# A real log unpacks to less than this many times its size, plus the allowance. More is an archive bomb.
_MOST_RATIO = 100
_ALLOWANCE_BYTES = 20 << 20


def _is_gzip(content: bytes) -> bool:
    return content.startswith(b"\x1f\x8b")


def _read(content: bytes, name: str, recipe: Recipe, progress: Progress) -> Contents:
    unpacked = _unpacked(content, name)
    # Only one layer is unpacked, because the limit on size would multiply with each.
    inner = file_format_of(unpacked, name, other_than=_NAME)
    return inner.read(unpacked, name, recipe, progress)


def _unpacked(content: bytes, name: str) -> bytes:
    most = min(MOST_MEGABYTES << 20, _ALLOWANCE_BYTES + _MOST_RATIO * len(content))
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(most + 1)
    except (OSError, EOFError, zlib.error):
        raise QueueLensError(f"'{name}' is a damaged archive. Export it again.") from None
    if len(unpacked) > MOST_MEGABYTES << 20:
        raise QueueLensError(f"'{name}' unpacks to over the limit of {MOST_MEGABYTES:,} MB. Export fewer rows.")
    if len(unpacked) > most:
        raise QueueLensError(f"'{name}' unpacks to far more than a real log of its size. Unpack it first.")
    return unpacked


register(FileFormat(name=_NAME, recognises=_is_gzip, read=_read, patterns=("*.gz",)))
