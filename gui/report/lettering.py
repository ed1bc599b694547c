"""Measuring, wrapping and shortening text. None of it makes a `QObject`, so it is safe on any thread."""

import re
from functools import lru_cache

from PySide6.QtGui import QFont, QFontMetricsF

__all__ = ["font_of", "printable", "shortened", "width_of", "wrapped"]

# Text is measured this large and scaled down, which leaves out the rounding of small sizes.
_MEASURED_AT = 100
# Control characters, lone surrogates and the rest of what XML forbids.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u2028\u2029]")


def printable(text: str) -> str:
    """Return the text with a space for each character that a file could not hold, or would take as an order."""
    return _UNPRINTABLE.sub(" ", text)


def font_of(size: int, bold: bool = False) -> QFont:
    font = QFont()
    font.setPixelSize(size)
    font.setBold(bold)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return font


def width_of(text: str, size: int, bold: bool = False) -> float:
    return _measured(text, bold) * size / _MEASURED_AT


def shortened(text: str, width: float, size: int, bold: bool = False) -> str:
    """Return the text, cut off with an ellipsis if it is wider than that."""
    if width_of(text, size, bold) <= width:
        return text
    return text[: _fitting(text, width - width_of("…", size, bold), size, bold)].rstrip() + "…"


def wrapped(text: str, width: float, size: int, bold: bool = False) -> list[str]:
    """Return the lines of a paragraph. A word that is longer than a line is broken."""
    lines: list[str] = []
    space, used = width_of(" ", size, bold), 0.0
    for word in filter(None, printable(text).split(" ")):
        own = width_of(word, size, bold)
        if lines and used + space + own <= width:
            lines[-1], used = f"{lines[-1]} {word}", used + space + own
            continue
        while (count := _fitting(word, width, size, bold)) < len(word):
            lines.append(word[:count])
            word = word[count:]
        lines.append(word)
        used = width_of(word, size, bold)
    return lines


def _fitting(text: str, width: float, size: int, bold: bool) -> int:
    """Return how many of the first characters fit, which is at least one."""
    # No visible character is narrower than a pixel, so a huge word need not be measured whole.
    fits, most = 1, min(len(text), max(int(width), 1))
    if width_of(text[:most], size, bold) <= width:
        return most
    while fits < most:
        middle = (fits + most + 1) // 2
        fits, most = (middle, most) if width_of(text[:middle], size, bold) <= width else (fits, middle - 1)
    return fits


@lru_cache(maxsize=20_000)
def _measured(text: str, bold: bool) -> float:
    return QFontMetricsF(font_of(_MEASURED_AT, bold)).horizontalAdvance(printable(text))
