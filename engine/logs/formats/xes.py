"""XES, the event-log format of process mining, as a table with a row for each activity of each case."""

import datetime
from collections import Counter
from dataclasses import dataclass
from xml.parsers import expat

from engine.errors import QueueLensError, counted
from engine.logs.grid import Contents, Grid, check_size, columns_of
from engine.logs.recipe import Recipe
from engine.logs.registry import FileFormat, register
from engine.progress import Progress

_HEADER = ["case", "activity", "resource", "arrival", "start", "end", "outcome"]
# The standard lifecycle's transitions, and the states of BPAF's by how they begin. The first that fits counts.
_STEPS = (
    (("schedule", "open.notrunning.ready", "open.notrunning.assigned", "open.notrunning.reserved"), "schedule"),
    (("suspend", "open.running.suspended", "open.notrunning.suspended"), "suspend"),
    (("start", "open.running"), "start"),
    (("resume",), "resume"),
    (("complete", "closed.completed"), "complete"),
    (("manualskip", "autoskip", "closed.cancelled.obsolete", "closed.cancelled.error"), "skip"),
    (("pi_abort",), "abort the case"),
    (("withdraw", "ate_abort", "closed"), "abort"),
    (("assign", "reassign", "open"), "other"),
)
_ENDINGS = ("complete", "skip", "abort", "abort the case")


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
            check_size(name, len(reader.activities), 0)
        parser.Parse(b"", True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise QueueLensError(f"'{name}' is not sound XML ({error}). Export it again.") from None
    rows, notes = _rows(reader, name)
    filled = [cells for cells in columns_of([_HEADER, *rows], name) if cells[1:].astype(bool).any()]
    return Contents([Grid(name, filled, header_row=1, notes=notes)])


@dataclass
class _Activity:
    """One instance. `ready` is when the case last finished something before it. Times are as the file has them."""

    case: str
    name: str
    resource: str = ""
    scheduled: str = ""
    ready: str = ""
    start: str = ""
    end: str = ""
    ending: str = ""
    suspended_since: str = ""
    suspended: datetime.timedelta = datetime.timedelta()

    def resume(self, time: str) -> None:
        if (since := _moment(self.suspended_since)) and (now := _moment(time)):
            self.suspended += now.replace(tzinfo=now.tzinfo or since.tzinfo) - since.replace(
                tzinfo=since.tzinfo or now.tzinfo
            )
        self.suspended_since = ""

    def row(self, has_arrivals: bool) -> list[str]:
        end = _moment(self.end) if self.suspended else None
        outcome = {"complete": "served", "skip": "skipped", "": ""}.get(self.ending, "abandoned")
        return [
            self.case,
            self.name,
            self.resource,
            (self.scheduled or self.ready or self.start) if has_arrivals else "",
            self.start,
            (end - self.suspended).isoformat() if end else self.end,
            "" if self.start else outcome,
        ]


def _moment(text: str) -> datetime.datetime | None:
    try:
        return datetime.datetime.fromisoformat(text)
    except ValueError:
        return None


def _rows(reader: "_Reader", name: str) -> tuple[list[list[str]], tuple[str, ...]]:
    """Return a row for each activity that takes time, and what a reader should know of the others."""
    unknown = ", ".join(f"'{word[:40]}'" for word, _ in reader.unknown.most_common(5))
    timed = {activity.name for activity in reader.activities if activity.start or activity.scheduled}
    if not timed and unknown:
        raise QueueLensError(
            f"'{name}' has a lifecycle that is not known: {unknown}. Export it with schedule, start and complete."
        )
    if not reader.activities:
        raise QueueLensError(f"'{name}' is XML but holds no XES events. Export the log as XES or CSV.")
    if not timed:
        raise QueueLensError(
            f"'{name}' has only the completion of each activity, so it shows neither waits nor service. Export it "
            "with the starts too."
        )
    kept = [activity for activity in reader.activities if activity.name in timed]
    notes = [f"These steps of the lifecycle are not known, and are skipped: {unknown}."] if unknown else []
    if moments := Counter(activity.name for activity in reader.activities if activity.name not in timed):
        listed = ", ".join(f"'{word[:40]}'" for word, _ in moments.most_common(5))
        notes.append(f"{counted(moments.total(), 'event')} only mark a moment, and are no visits: {listed}.")
    if suspended := sum(bool(activity.suspended) for activity in kept):
        notes.append(f"{counted(suspended, 'service')} had a suspension, and so end that much sooner.")
    # Otherwise the arrivals follow from the rows, as they do for the same log in CSV.
    has_arrivals = bool(moments or suspended or any(activity.scheduled for activity in kept))
    if has_arrivals and any(activity.ready and not activity.scheduled for activity in kept):
        notes.append("Where it was not scheduled, a case arrives at a station when its previous activity ends.")
    return [activity.row(has_arrivals) for activity in kept], tuple(notes)


class _Reader:
    def __init__(self) -> None:
        self.activities: list[_Activity] = []
        self.unknown = Counter[str]()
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

    def _step(self, event: dict[str, str]) -> str:
        word = event.get("lifecycle:transition") or event.get("lifecycle:state") or "complete"
        step = next((step for words, step in _STEPS if word.lower().startswith(words)), None)
        self.unknown.update([] if step else [word])
        return step or "other"

    def _pair(self, case: str) -> None:
        """An event carries on the earliest instance of its activity that it can follow."""
        unfinished: dict[tuple[str, str], list[_Activity]] = {}
        last_end = ""
        for event in self._events:
            step, time = self._step(event), event.get("time:timestamp", "")
            name, resource = event.get("concept:name", ""), event.get("org:resource", "")
            instances = unfinished.setdefault((name, event.get("concept:instance", "")), [])
            if step == "abort the case":
                for instances in unfinished.values():
                    while instances:
                        _end(instances.pop(), time, step)
                continue
            is_state = "." in (event.get("lifecycle:transition") or event.get("lifecycle:state", ""))
            followed = [activity for activity in instances if _can_follow(step, activity, is_state)]
            activity = min(followed, key=lambda own: (own.resource != resource, not own.start), default=None)
            if activity is None and step in ("schedule", "start", "complete"):
                activity = _Activity(case, name, ready=last_end)
                self.activities.append(activity)
                instances.append(activity)
            if activity is None:
                continue
            activity.resource = resource or activity.resource
            if step in _ENDINGS:
                _end(activity, time, step)
                instances.remove(activity)
                last_end = time
            elif step == "schedule":
                activity.scheduled = activity.scheduled or time
            elif step == "suspend":
                activity.suspended_since = time
            else:
                activity.start = activity.start or time
                activity.resume(time)


def _can_follow(step: str, activity: _Activity, is_state: bool) -> bool:
    """BPAF names states, so one instance may be ready and then assigned, or be running again after a suspension."""
    if step == "schedule":
        return is_state and not activity.start
    if step == "start":
        return not activity.start or bool(activity.suspended_since)
    if step == "suspend":
        return bool(activity.start) and not activity.suspended_since
    return bool(activity.suspended_since) if step == "resume" else step in _ENDINGS


def _end(activity: _Activity, time: str, step: str) -> None:
    activity.resume(time)
    activity.end, activity.ending = time, step


register(FileFormat(name="xes", recognises=_is_xml, read=_read, patterns=("*.xes",), offered_as="an XES file"))
