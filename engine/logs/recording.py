"""Recording a queue by hand, one key press at a time, into a file that opens as a log."""

import datetime
import os
from collections import Counter
from pathlib import Path

from engine.errors import QueueLensError
from engine.files import PathLike
from engine.logs.log import EVENTS

_HEADER = b"time,event\n"


class Recording:
    """Each event is on disk before `record` returns. A file that was recorded before is carried on."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self.events: list[tuple[datetime.datetime, str]] = []
        try:
            content = self.path.read_bytes() if self.path.exists() else b""
            # A line that a power cut left unfinished is dropped.
            header, *lines, _ = (content or _HEADER).decode().split("\n")
            self.events = [
                (datetime.datetime.fromisoformat(line[:23]), EVENTS[EVENTS.index(line[24:])]) for line in lines
            ]
            ours = f"{header}\n".encode() == _HEADER
        except (OSError, ValueError):
            ours = False
        if not ours:
            raise QueueLensError(f"'{self.path.name}' is not a recording, and was left as it is. Choose another name.")
        self._size = len(_HEADER) + sum(len(line) + 1 for line in lines)
        self._write(0, b"" if content else _HEADER, keep=self._size if content else None)

    @property
    def present(self) -> tuple[int, int]:
        """Waiting and in service, on the latest event's date. With no starts, everyone counts as waiting."""
        today = self._today()
        serving = today["start"] - today["leave"] if today["start"] else 0
        return today["join"] - today["abandon"] - today["leave"] - serving, serving

    def record(self, event: str, moment: datetime.datetime | None = None) -> None:
        moment = moment or datetime.datetime.now()
        same_day = bool(self.events) and moment - self.events[-1][0] < datetime.timedelta(hours=6)
        (waiting, serving), today = self.present if same_day else (0, 0), self._today() if same_day else Counter()
        if event == "start" and today["leave"] and not today["start"]:
            raise QueueLensError(
                "Departures have been recorded without starts. Carry on with those and arrivals alone."
            )
        if event == "leave" and not (serving if today["start"] else waiting):
            raise QueueLensError("Nobody is being served. Record their arrival and their start first.")
        if event in ("start", "abandon") and not waiting:
            raise QueueLensError("Nobody is waiting. Record their arrival first.")
        line = f"{moment.isoformat(' ', 'milliseconds')},{event}\n".encode()
        self._write(self._size, line)
        self.events.append((moment, event))
        self._size += len(line)

    def undo(self) -> None:
        if self.events:
            size = self._size - 25 - len(self.events[-1][1])
            self._write(size, b"")
            self.events.pop()
            self._size = size

    def _today(self) -> Counter[str]:
        """Since the last pause of six hours."""
        counts: Counter[str] = Counter()
        for (moment, event), (later, _) in zip(
            self.events[::-1], [*self.events[-1:], *self.events[::-1]], strict=False
        ):
            if later - moment >= datetime.timedelta(hours=6):
                break
            counts[event] += 1
        return counts

    def _write(self, place: int, line: bytes, keep: int | None = None) -> None:
        try:
            with self.path.open("r+b" if self.path.exists() else "wb") as stream:
                stream.seek(place)
                stream.write(line)
                stream.truncate(keep)
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise QueueLensError(
                f"Cannot write '{self.path.name}': {error.strerror}. That press was not kept."
            ) from None
