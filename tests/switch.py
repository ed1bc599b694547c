"""One morning's calls with a known truth, to be written out as each vendor would."""

import csv
import datetime
import io
import random
from dataclasses import dataclass

START = datetime.datetime(2026, 3, 17, 9)


@dataclass(frozen=True)
class Call:
    """`dialled` is when it reached the menu. The wait has the ringing in it."""

    number: int
    fate: str
    dialled: datetime.datetime
    menu: int
    wait: int
    ring: int
    talk: int
    hold: int
    wrap_up: int

    def at(self, moment):
        offsets = {"queued": [self.menu], "answered": [self.menu, self.wait]}
        offsets["ended"] = [*offsets["answered"], self.talk, self.hold]
        offsets["wrapped"] = [*offsets["ended"], self.wrap_up]
        return self.dialled + datetime.timedelta(seconds=sum(offsets[moment]))

    @property
    def talked(self):
        return self.fate in ("served", "outbound")

    @property
    def agent(self):
        return f"agent{self.number}" if self.talked else ""

    @property
    def queue(self):
        return "Help" if self.fate not in ("menu", "outbound") else ""


def calls(*fates):
    """Most are served or give up, and a few have each of the other fates."""
    rng, found, clock = random.Random(1), [], START
    for number, fate in enumerate((["served"] * 5 + ["abandoned"] * 2 + list(fates)) * 8, 1):
        clock += datetime.timedelta(seconds=rng.randint(20, 200))
        talked, queued = fate in ("served", "outbound"), fate not in ("menu", "outbound")
        ring = rng.randint(2, 9) * (fate == "served")
        lengths = [rng.randint(40, 400), rng.choice([0, rng.randint(10, 60)]), rng.randint(5, 60)]
        in_line = rng.randint(2, 150) * (fate != "served" or number % 3 > 0)
        menu, wait = rng.randint(8, 40) * (fate != "outbound"), (ring + in_line) * queued
        found.append(Call(number, fate, clock, menu, wait, ring, *(length * talked for length in lengths)))
    return found


def clock(seconds):
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def as_csv(rows):
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()
