"""The icon, in the form that each system wants."""

import struct
from pathlib import Path

from PySide6.QtCore import QBuffer, QSize
from PySide6.QtGui import QImageReader

ICON = Path(__file__).resolve().parent.parent / "resources/icon.svg"


def write_icons(folder: Path) -> None:
    """Write a .png for Linux, an .ico for Windows and an .icns for macOS. The last two are containers of PNGs."""
    folder.mkdir(parents=True, exist_ok=True)
    pictures = {size: _png(size) for size in (16, 32, 48, 256, 512)}
    (folder / "queuelens.png").write_bytes(pictures[256])
    sizes, index = (16, 32, 48, 256), b""
    offset = 6 + 16 * len(sizes)  # An .ico has a header of 6 bytes, and an entry of 16 for each picture.
    for size in sizes:
        # Width and height (0 means 256), palette size, reserved, planes, bits a pixel, length, and offset.
        index += struct.pack("<4B2H2I", size % 256, size % 256, 0, 0, 1, 32, len(pictures[size]), offset)
        offset += len(pictures[size])
    header = struct.pack("<3H", 0, 1, len(sizes))  # Reserved, 1 for an icon, and the number of pictures.
    (folder / "queuelens.ico").write_bytes(header + index + b"".join(pictures[size] for size in sizes))
    (folder / "queuelens.icns").write_bytes(
        _chunk(b"icns", _chunk(b"ic08", pictures[256]) + _chunk(b"ic09", pictures[512]))
    )


def _chunk(kind: bytes, content: bytes) -> bytes:
    """Return a chunk of an .icns. Its length counts the 8 bytes of its own header."""
    return kind + struct.pack(">I", 8 + len(content)) + content


def _png(size: int) -> bytes:
    reader, buffer = QImageReader(str(ICON)), QBuffer()
    reader.setScaledSize(QSize(size, size))
    if not reader.read().save(buffer, "PNG"):  # type: ignore[call-overload]
        raise RuntimeError(f"The icon could not be drawn: {reader.errorString()}")
    return bytes(buffer.data().data())
