"""Reports of totals, in the ways that they are written."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest

from engine import QueueLensError
from engine.cli import run
from engine.logs import Pasted, Recipe, read_log, summarise, write_log
from engine.project import Project, read_project, write_project
from tests.switch import as_csv, clock

RNG = np.random.default_rng(1)
ROWS = pd.DataFrame(
    [
        datetime.datetime(2026, 3, 16 + day, 8) + datetime.timedelta(minutes=30 * n)
        for day in range(3)
        for n in range(12)
    ],
    columns=["begins"],
).assign(
    answered=RNG.integers(10, 90, 36),
    lost=RNG.integers(1, 9, 36),
    asa=RNG.integers(5, 60, 36),
    ata=RNG.integers(20, 90, 36),
    aht=RNG.integers(200, 300, 36),
)
ROWS["offered"], ROWS["ends"] = ROWS["answered"] + ROWS["lost"], ROWS["begins"] + datetime.timedelta(minutes=30)


def read(row_of, **recipe):
    return read_log(Pasted(as_csv([row_of(row) for row in ROWS.itertuples()]).decode()), Recipe(**recipe))


def figures(r):
    return {
        "Offered": r.offered,
        "Answered": r.answered,
        "Abandoned": r.lost,
        "ASA": r.asa,
        "Avg Abandon": r.ata,
        "AHT": r.aht,
    }


WHEN = [
    lambda r: {"Interval": r.begins},
    lambda r: {"Interval End": r.ends},
    lambda r: {"From": r.begins, "To": r.ends - datetime.timedelta(seconds=1)},
    lambda r: {"Date": f"{r.begins:%d/%m/%Y}", "Time": f"{r.begins:%I:%M %p}"},
    lambda r: {"Date": r.begins.date(), "Interval": f"{r.begins:%H:%M}-{r.ends:%H:%M}"},
    lambda r: {"Date": r.begins.date(), "Half hour": f"{r.begins:%H:%M} – {r.ends:%H:%M}"},
    lambda r: {"Period": f"{r.begins:%Y-%m-%d %H:%M} - {r.ends:%H:%M}"},
    lambda r: {"Interval": f"{r.begins.isoformat()}Z/{r.ends.isoformat()}Z"},
    lambda r: {"Timestamp": f"{r.begins.isoformat()}-05:00"},
    lambda r: {"Date": f"{r.begins:%Y%m%d}", "Start time": int(f"{r.begins:%H%M}")},
    lambda r: {"Date": r.begins.date(), "Hour": r.begins.hour + r.begins.minute / 60},
    lambda r: {"Date": r.begins.date() if r.Index % 12 == 0 else "", "Interval": f"{r.begins:%H:%M}"},
]
FIGURES = [
    lambda r: {**figures(r), "ASA": clock(r.asa), "AHT": clock(r.aht)[3:], "Service Level %": "81%", "Max Wait": 300},
    lambda r: {**figures(r), "ASA": r.asa / 60, "Avg Abandon": r.ata / 60, "AHT": r.aht / 60},
    lambda r: {
        "Calls Answered within 20s": 5,
        "Abandon Rate": f"{r.lost / r.offered:.2%}",
        "Calls Offered": r.offered,
        "Total Answer Time": r.asa * r.answered,
        "Avg Time to Abandon (s)": r.ata,
        "Total Handle Time": r.aht * r.answered,
    },
    lambda r: {
        "Handled": r.answered,
        "Lost": r.lost,
        "Speed of answer": r.asa * r.answered,
        "Abandon time": r.ata * r.lost,
        "Talk time": (r.aht - 50) * r.answered,
        "Hold time": 20 * r.answered,
        "ACW time": 30 * r.answered,
    },
]
VENDORS = [
    lambda r: {
        "row_date": r.begins.date(),
        "starttime": int(f"{r.begins:%H%M}"),
        "intrvl": 30,
        "split": 4,
        "callsoffered": r.offered,
        "acdcalls": r.answered,
        "abncalls": r.lost,
        "anstime": r.asa * r.answered,
        "abntime": r.ata * r.lost,
        "acdtime": (r.aht - 40) * r.answered,
        "holdtime": 10 * r.answered,
        "acwtime": 30 * r.answered,
        "i_stafftime": 9 * 1800,
    },
    lambda r: {
        "Queue": "Help",
        "StartInterval": f"{r.begins.isoformat()}.000Z",
        "EndInterval": f"{r.ends.isoformat()}.000Z",
        "Contacts queued": r.offered,
        "Contacts handled": r.answered,
        "Contact abandoned": r.lost,
        "Average queue answer time": r.asa,
        "Average queue abandon time": r.ata,
        "Average handle time": r.aht,
        "Occupancy": "-",
    },
]


@pytest.mark.parametrize(
    "row_of",
    [
        *(lambda r, when=when: when(r) | figures(r) for when in WHEN),
        *(lambda r, own=own: WHEN[0](r) | own(r) for own in FIGURES),
        *VENDORS,
    ],
)
def test_every_way_of_writing_them_reads_the_same(row_of):
    log = read(row_of)
    summary, records = summarise(log), log.records
    assert (log.shape, log.days) == ("totals", ("2026-03-16", "2026-03-17", "2026-03-18"))
    assert records["time"].tolist() == [8 * 3600 + 1800 * n for n in range(12)] * 3
    assert set(records["length"]) == {1800}
    assert [summary.visits, summary.served, summary.abandoned] == ROWS[["offered", "answered", "lost"]].sum().tolist()
    waited = ROWS["asa"] @ ROWS["answered"] + ROWS["ata"] @ ROWS["lost"]
    assert summary.mean_wait == pytest.approx(waited / ROWS["offered"].sum())
    assert summary.mean_handle == pytest.approx(np.average(ROWS["aht"], weights=ROWS["answered"]))


WIDE = ROWS.assign(day=ROWS["begins"].dt.date, time=ROWS["begins"].dt.strftime("%H:%M")).pivot(
    index="time", columns="day", values="offered"
)


@pytest.mark.parametrize(
    ("text", "recipe", "days"),
    [
        (WIDE.to_csv(), {}, ("2026-03-16", "2026-03-17", "2026-03-18")),
        (WIDE.T.to_csv(), {}, ("2026-03-16", "2026-03-17", "2026-03-18")),
        (WIDE.assign(Total=WIDE.sum(axis=1)).to_csv(), {}, ("2026-03-16", "2026-03-17", "2026-03-18")),
        ("Calls by half hour\n\n" + WIDE.to_csv(header=["Mon", "Tue", "Wed"]), {}, ("Mon", "Tue", "Wed")),
        (WIDE.to_csv(header=["Day 1", "Day 2", "Day 3"]), {}, ("Day 1", "Day 2", "Day 3")),
        (WIDE.melt(ignore_index=False, value_name="Calls")["Calls"].to_csv(), {}, ("1", "2", "3")),
        (
            WIDE.melt(value_name="Calls").to_csv(index=False),
            {"totals_every": "30min", "open_hours": "08:00-14:00"},
            None,
        ),
    ],
)
def test_counts_alone_in_any_arrangement(text, recipe, days):
    log = read_log(Pasted(text), Recipe(**recipe))
    assert log.records["offered"].tolist() == ROWS["offered"].tolist()
    assert log.records["time"].tolist() == [8 * 3600 + 1800 * n for n in range(12)] * 3
    assert log.days == (days or log.days)
    assert np.isnan(summarise(log).mean_wait)


def test_counts_with_no_times_ask_for_the_length_of_a_row():
    with pytest.raises(QueueLensError, match="how long each row's interval is"):
        read_log(Pasted("Period,Calls\n1,40\n2,31\n3,55\n4,12"))


@pytest.mark.parametrize(
    "when",
    [
        ("Month", "2026-01", "2026-02", "2026-03"),
        ("Month", "Jan 2026", "Feb 2026", "Mar 2026"),
        ("Date", "2026-01-01", "2026-02-01", "2026-03-01"),
        ("Year,Month", "2026,1", "2026,2", "2026,3"),
        ("Month", "January", "February", "March"),
    ],
)
def test_months_have_their_own_lengths(when):
    cells = zip(when, ("Calls", '"3,100"', '"2,800"', "950"), strict=True)
    log = read_log(Pasted("\n".join(map(",".join, cells))))
    assert (log.records["length"] / 86400).tolist() == [31, 28, 31]
    assert (summarise(log).visits, summarise(log).days) == (6850, 90)


def test_subtotals_are_skipped_and_rows_of_one_interval_are_added():
    text = """Date,Interval,Channel,Offered,AHT
        2026-03-16,09:00,voice,10,100
        2026-03-16,09:00,chat,30,200
        2026-03-16,09:30,voice,20,100
        2026-03-16,Total,,60,150
        Total,,,60,150"""
    assert read_log(Pasted(text)).records[["offered", "handle"]].to_numpy().tolist() == [[40, 175], [20, 100]]


@pytest.mark.parametrize(
    "text",
    [
        "Date,Received,Answered,Ended\n2026-03-16,3,4,9\n2026-03-16,5,9,12\n2026-03-16,14,15,20",
        "Arrival,Customers,Start,End\n09:00:11,2,09:00:40,09:03:00\n09:01:07,4,09:03:00,09:04:10",
    ],
)
def test_visits_with_a_column_that_sounds_like_a_count_stay_visits(text):
    assert read_log(Pasted(text)).shape == "visits"


def test_totals_are_saved_and_exported_whole(tmp_path):
    log = read(VENDORS[0])
    write_project(Project(log=log), tmp_path / "a.qlens")
    write_log(log, tmp_path / "a.csv")
    for again in (read_project(tmp_path / "a.qlens").log, read_log(tmp_path / "a.csv")):
        numbers = log.records.drop(columns=["row", "day", "station"])
        assert again.records[numbers.columns].to_numpy() == pytest.approx(numbers.to_numpy(), nan_ok=True)
    assert set(log.records["agents"]) == {9}


@pytest.mark.parametrize(
    "command",
    [
        "infer",
        "fit",
        "waits",
        *(
            f"estimate {name}"
            for name in ("rates", "stays", "counts", "little", "queue", "process", "announce", "bayes", "network")
        ),
    ],
)
def test_what_needs_each_customer_refuses_totals(command, write, capsys):
    path = write(as_csv([WHEN[0](row) | figures(row) for row in ROWS.itertuples()]))
    assert run([*command.split(), str(path)]) == 2
    assert run(["import", str(path), "--json"]) == 0
    assert "cannot show balking" in json.loads(capsys.readouterr().out)["warnings"][-1]


def test_a_real_series_of_counts(shared_data):
    summary = summarise(read_log(shared_data / "counts/bank-calls.csv"))
    assert (summary.visits, summary.days) == (5_323_661, 164)


def test_daily_counts_that_rise_every_day_are_not_taken_for_times():
    rows = [f"2026-03-{day:02},{100 + 3 * day},{90 + 2 * day},{10 + day},{200 + day}" for day in range(1, 29)]
    log = read_log([Pasted("\n".join(["Date,Offered,Answered,Abandoned,AHT", *rows]))])
    assert (log.shape, summarise(log).visits) == ("totals", 4018)


def test_a_grid_of_counts_is_totals_even_if_they_rise_throughout(write):
    rows = "".join(f"2025-03-{day},{day},30,40\n" for day in range(10, 22))
    log = read_log(write(f"Date,08:00,09:00,10:00\n{rows}"))
    assert (log.shape, log.records["offered"].sum()) == ("totals", sum(range(10, 22)) + 12 * 70)


def test_a_share_that_is_taken_as_a_fraction_says_so(write):
    rows = "".join(f"2025-03-17 {hour}:00,{100 + 20 * (hour % 2)},0.5\n" for hour in range(10, 18))
    log = read_log(write(f"Interval,Offered,Abandoned %\n{rows}"))
    assert log.records["gave_up"].sum() == 440
    assert any("0.5 is taken as 50%" in guess for guess in log.guesses)


@pytest.mark.parametrize("stamp", [lambda n: f"{45733 + n / 48:.10f}", lambda n: 1742169600 + 1800 * n])
def test_intervals_whose_starts_and_ends_are_day_numbers_or_unix_times(write, stamp):
    rows = "".join(f"{stamp(n)},{stamp(n + 1)},{100 + 7 * (n % 3)},{200 + n % 5}\n" for n in range(16, 36))
    log = read_log(write(f"Interval Start,Interval End,Calls Offered,Avg Handle Time\n{rows}"))
    assert (log.shape, log.days, set(log.records["length"])) == ("totals", ("2025-03-17",), {1800})
    assert log.records["time"][0] == 8 * 3600


@pytest.mark.parametrize("last_rows", [[], [{"Interval start": "Total", "Offered": 720, "Answered": 720, "AHT": 250}]])
def test_totals_whose_count_never_changes_are_still_totals(last_rows):
    rows = [{"Interval start": r.begins, "Offered": 20, "Answered": 20, "AHT": r.aht} for r in ROWS.itertuples()]
    log = read_log(Pasted(as_csv(rows + last_rows).decode()))
    assert (log.shape, log.records["offered"].sum()) == ("totals", 20 * len(ROWS))
