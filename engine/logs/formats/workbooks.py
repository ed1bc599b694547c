"""Excel and OpenDocument workbooks. Their cells become text, so that one parser reads every kind of file."""

import datetime
import io
import re
import zipfile
from dataclasses import dataclass

import numpy as np
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from engine.errors import Cancelled, QueueLensError, choices
from engine.logs.grid import MOST_UNPACKED_MEGABYTES, Contents, Grid, check_size, columns_of, stack
from engine.logs.recipe import Recipe
from engine.logs.registry import FileFormat, register
from engine.progress import Progress

_MOST_CELLS = 50_000_000
_BLOCK_ROWS = 5_000
# A cell that has a value. One that only has a format closes at once, and takes no room.
_FILLED_CELL = re.compile(rb' r="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</)')
_ROW_OF_UNNUMBERED_CELLS = re.compile(rb'row r="(\d+)"[^>]*(?<!/)><(?:\w+:)?c(?![^>]* r=)')
# The reader gives an error cell as empty, which would pass for something that did not happen. These make it text.
_ERRORS_AS_TEXT = {
    b' t="e"': b' t="str"',
    b'office:string-value="" calcext:value-type="error"': b'office:string-value="#VALUE!"',
}
# No log is as old as this, so an earlier date is a length of time with a date's format.
_FIRST_REAL_YEAR = 1908


@dataclass
class _Survey:
    has_errors: bool = False
    from_1904: bool = False


def _is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _read(content: bytes, name: str, recipe: Recipe, progress: Progress) -> Contents:
    """Read the recipe's sheets, or else all that are not hidden."""
    try:
        survey = _surveyed(content, name, progress) if content.startswith(b"PK") else _surveyed_xls(content)
        content = _with_errors_as_text(content) if survey.has_errors else content
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = workbook.sheet_names
        visible = [sheet.name for sheet in workbook.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        sheets = [_named(sheet, names, name) for sheet in recipe.sheets] or visible
        return Contents([_grid(workbook, name, own, survey, progress) for own in dict.fromkeys(sheets)], names)
    except (QueueLensError, Cancelled, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # The reader is in Rust, and a panic there is no Exception.
        raise QueueLensError(
            f"'{name}' cannot be read as a workbook: it is damaged, has a password or is another kind of "
            "archive. Open it in a spreadsheet program and save it again, as xlsx or CSV."
        ) from None


def _surveyed_xls(content: bytes) -> _Survey:
    """The record DATEMODE is followed by PRECISION."""
    return _Survey(from_1904=b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00" in content)


def _surveyed(content: bytes, name: str, progress: Progress) -> _Survey:
    """Refuse a small archive that unpacks to gigabytes, or that claims a sheet that would take them."""
    survey = _Survey()
    bomb = QueueLensError(
        f"'{name}' unpacks to far more than a real workbook of its size, or to over "
        f"{MOST_UNPACKED_MEGABYTES:,} MB. Export the log as CSV."
    )
    most = min(MOST_UNPACKED_MEGABYTES << 20, (20 << 20) + 100 * len(content))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > most:
            raise bomb
        for entry in archive.infolist():
            columns, rows, tail = 1, 1, b""
            with archive.open(entry) as stream:  # This fails if the entry is longer than it claims.
                while part := stream.read(1 << 20):
                    progress.check()
                    part, tail = tail + part, part[-200:]
                    if b"<!ENTITY" in part:
                        raise QueueLensError(f"'{name}' declares XML entities, which are not safe. Use CSV.")
                    survey.has_errors |= _holds_cells(entry) and any(error in part for error in _ERRORS_AS_TEXT)
                    if entry.filename.endswith("workbook.xml"):
                        survey.from_1904 |= re.search(rb'date1904="(1|true)"', part) is not None
                    if "worksheets/" in entry.filename:
                        letters, numbers = zip((b"A", b"1"), *_FILLED_CELL.findall(part), strict=True)
                        columns = max(columns, *map(_column_number, set(letters)))
                        rows = max(rows, *map(int, {*numbers, *_ROW_OF_UNNUMBERED_CELLS.findall(part)}))
            if columns * rows > _MOST_CELLS:
                raise QueueLensError(
                    f"A sheet of '{name}' reaches over {_MOST_CELLS:,} cells, which is more than can be read. "
                    "Delete any stray cell far from the table, or export the log as CSV."
                )
    return survey


def _holds_cells(entry: zipfile.ZipInfo) -> bool:
    return entry.filename == "content.xml" or ("worksheets/" in entry.filename and entry.filename.endswith(".xml"))


def _with_errors_as_text(content: bytes) -> bytes:
    mended = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(mended, "w") as new:
        for entry in old.infolist():
            part = old.read(entry)
            for error, text in _ERRORS_AS_TEXT.items() if _holds_cells(entry) else ():
                part = part.replace(error, text)
            new.writestr(entry.filename, part)
    return mended.getvalue()


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _named(wanted: str, names: list[str], file: str) -> str:
    for name in sorted(names, key=lambda name: name != wanted):
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    raise QueueLensError(f"'{file}' has no sheet '{wanted}'. {choices(wanted, names)}", "sheets")


def _grid(workbook: CalamineWorkbook, name: str, sheet: str, survey: _Survey, progress: Progress) -> Grid:
    progress.report(f"Reading {name}")
    cells = workbook.get_sheet_by_name(sheet)
    check_size(name, cells.height, cells.width)
    rows, blocks = cells.to_python(skip_empty_area=False), []
    for first in range(0, len(rows), _BLOCK_ROWS):
        progress.report(f"Reading {name}", first, len(rows))
        blocks.append(columns_of([list(map(_text, row)) for row in rows[first : first + _BLOCK_ROWS]], name))
    return Grid(name, list(map(_without_placeholders, stack(blocks))), sheet=sheet, from_1904=survey.from_1904)


def _without_placeholders(cells: np.ndarray) -> np.ndarray:
    """Among real dates, 1 January 1900 is a database's word for 'never', and no length of 24 hours."""
    never = cells == b"24:00:00"
    has_dates = never.any() and (np.strings.find(cells, b"-") == 4).any()
    return np.where(never, b"", cells) if has_dates else cells


def _text(value: object) -> str:
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        text = repr(value).removesuffix(".0")
        return f"{text}0" if re.fullmatch(r"-?\d{1,3}\.\d{3}", text) else text
    if isinstance(value, datetime.date) and value.year < _FIRST_REAL_YEAR:
        value = _as_a_length(value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return str(value)


def _as_a_length(date: datetime.date) -> datetime.timedelta | datetime.time:
    """Day 1 is 1 January 1900, and Excel counts a 29 February in that year. On old Macs, day 0 is 1 January 1904."""
    moment = date if isinstance(date, datetime.datetime) else datetime.datetime.combine(date, datetime.time())
    if moment.year < 1900:
        return moment.time()
    if moment.year >= 1904:
        return moment - datetime.datetime(1904, 1, 1)
    return moment - datetime.datetime(1899, 12, 31 if moment < datetime.datetime(1900, 3, 1) else 30)


register(
    FileFormat(
        name="workbook",
        recognises=_is_workbook,
        read=_read,
        patterns=("*.xlsx", "*.xlsm", "*.xls", "*.ods"),
        offered_as="a workbook",
    )
)
