"""Excel and OpenDocument workbooks. Their cells become text, so that one parser reads every kind of file."""

import datetime
import io
import re
import zipfile

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from engine.errors import Cancelled, QueueLensError, choices
from engine.logs.grid import MOST_UNPACKED_MEGABYTES, Contents, Grid, check_size, columns_of, stack
from engine.logs.recipe import Recipe
from engine.logs.registry import FileFormat, register
from engine.progress import Progress

_MOST_CELLS = 50_000_000
_BLOCK_ROWS = 5_000


def _is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _read(content: bytes, name: str, recipe: Recipe, progress: Progress) -> Contents:
    """Read the recipe's sheets, or else all that are not hidden."""
    try:
        if content.startswith(b"PK"):
            _refuse_a_bomb(content, name, progress)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = workbook.sheet_names
        visible = [sheet.name for sheet in workbook.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        sheets = [_named(sheet, names, name) for sheet in recipe.sheets] or visible
        return Contents([_grid(workbook, name, sheet, progress) for sheet in dict.fromkeys(sheets)], names)
    except (QueueLensError, Cancelled, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # The reader is in Rust, and a panic there is no Exception.
        raise QueueLensError(
            f"'{name}' cannot be read as a workbook: it is damaged, has a password or is another kind of "
            "archive. Open it in a spreadsheet program and save it again, as xlsx or CSV."
        ) from None


def _refuse_a_bomb(content: bytes, name: str, progress: Progress) -> None:
    """A small archive can unpack to gigabytes, or claim a sheet that would take them."""
    bomb = QueueLensError(
        f"'{name}' unpacks to far more than a real workbook of its size, or to over "
        f"{MOST_UNPACKED_MEGABYTES:,} MB. Export the log as CSV."
    )
    most = min(MOST_UNPACKED_MEGABYTES << 20, (20 << 20) + 100 * len(content))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > most:
            raise bomb
        for entry in archive.infolist():
            columns, rows = 1, 1
            with archive.open(entry) as stream:  # This fails if the entry is longer than it claims.
                while part := stream.read(1 << 20):
                    progress.check()
                    if b"<!ENTITY" in part:
                        raise QueueLensError(f"'{name}' declares XML entities, which are not safe. Use CSV.")
                    if "worksheets/" in entry.filename:
                        columns = max(columns, *map(_column_number, {b"A", *re.findall(rb' r="([A-Z]+)\d', part)}))
                        rows = max(rows, *map(int, re.findall(rb'<row r="(\d+)"', part) or [1]), 1)
            if columns * rows > _MOST_CELLS:
                raise bomb


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _named(wanted: str, names: list[str], file: str) -> str:
    for name in sorted(names, key=lambda name: name != wanted):
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    raise QueueLensError(f"'{file}' has no sheet '{wanted}'. {choices(wanted, names)}", "sheets")


def _grid(workbook: CalamineWorkbook, name: str, sheet: str, progress: Progress) -> Grid:
    progress.report(f"Reading {name}")
    cells = workbook.get_sheet_by_name(sheet)
    check_size(name, cells.height, cells.width)
    rows, blocks = cells.to_python(skip_empty_area=False), []
    for first in range(0, len(rows), _BLOCK_ROWS):
        progress.report(f"Reading {name}", first, len(rows))
        blocks.append(columns_of([list(map(_text, row)) for row in rows[first : first + _BLOCK_ROWS]], name))
    return Grid(name, stack(blocks), sheet=sheet)


def _text(value: object) -> str:
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        text = repr(value).removesuffix(".0")
        return f"{text}0" if re.fullmatch(r"-?\d{1,3}\.\d{3}", text) else text
    if isinstance(value, datetime.datetime) and value.year <= 1900:
        value = value - datetime.datetime(1899, 12, 31) if value.year == 1900 else value.time()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return str(value)


register(
    FileFormat(
        name="workbook",
        recognises=_is_workbook,
        read=_read,
        patterns=("*.xlsx", "*.xlsm", "*.xls", "*.ods"),
        offered_as="a workbook",
    )
)
