"""XES, the event-log format of process mining, as a table with a row for each activity of each case."""

from collections import defaultdict, deque
from xml.parsers import expat

from engine.errors import QueueLensError
from engine.logs.grid import Contents, Grid, columns_of
from engine.logs.recipe import Recipe
from engine.logs.registry import FileFormat, register
from engine.progress import Progress

_HEADER = ["case", "activity", "resource", "arrival", "start", "end", "outcome"]
_ARRIVAL, _START, _END, _OUTCOME = range(3, 7)
_PLACES = {"schedule": _ARRIVAL, "start": _START, "complete": _END, "withdraw": _END, "ate_abort": _END}


def _is_xml(content: bytes) -> bool:
    head = content[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return head.startswith((b"<?xml", b"<log", b"<!"))


def _read(content: bytes, name: str, recipe: Recipe, progress: Progress) -> Contents:
    reader, parser = _Reader(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = reader.open, reader.close

    def refuse(*_: object) -> None:
        raise QueueLensError(f"'{name}' declares XML entities, which are not safe. Export it without a DOCTYPE.")

    parser.EntityDeclHandler = refuse
    try:
        for start in range(0, len(content), 1 << 18):
            progress.report(f"Reading {name}", start, len(content))
            parser.Parse(content[start : start + (1 << 18)])
        parser.Parse(b"", True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise QueueLensError(f"'{name}' is not sound XML ({error}). Export it again.") from None
    if not reader.rows:
        raise QueueLensError(f"'{name}' is XML but holds no XES events. Export the log as XES or CSV.")
    columns = columns_of([_HEADER, *reader.rows], name)
    filled = [cells for cells in columns if cells[1:].astype(bool).any()]
    return Contents([Grid(name, filled)])


class _Reader:
    def __init__(self) -> None:
        self.rows: list[list[str]] = []
        self._path: list[str] = []
        self._trace: dict[str, str] = {}
        self._events: list[dict[str, str]] = []
        self._traces = 0

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "trace":
            self._trace, self._events = {}, []
        elif tag == "event":
            self._events.append({})
        elif self._path[-1:] in (["trace"], ["event"]):
            owner = self._trace if self._path[-1] == "trace" else self._events[-1]
            owner[attributes.get("key", "")] = attributes.get("value", "")
        self._path.append(tag)

    def close(self, _: str) -> None:
        if self._path.pop() == "trace":
            self._traces += 1
            self._pair(self._trace.get("concept:name", str(self._traces)))

    def _pair(self, case: str) -> None:
        """An event carries on the earliest instance of its activity that has not got so far."""
        unfinished: dict[tuple[str, str], deque[list[str]]] = defaultdict(deque)
        for event in self._events:
            transition = event.get("lifecycle:transition", "complete").lower()
            if (place := _PLACES.get(transition)) is None:
                continue
            activity, resource = event.get("concept:name", ""), event.get("org:resource", "")
            rows = unfinished[activity, event.get("concept:instance", "")]
            behind = [row for row in rows if not any(row[place:_OUTCOME])]
            row = min(behind, key=lambda row: row[2] != resource, default=None)
            if row is None:
                row = [case, activity, "", "", "", "", ""]
                self.rows.append(row)
                rows.append(row)
            row[2], row[place] = resource or row[2], event.get("time:timestamp", "")
            row[_OUTCOME] = "abandoned" if transition == "withdraw" else ""
            if place == _END:
                rows.remove(row)


register(FileFormat(name="xes", recognises=_is_xml, read=_read, patterns=("*.xes",), offered_as="an XES file"))
