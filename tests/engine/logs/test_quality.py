import pytest

from engine import QueueLensError
from engine.logs import Recipe, read_log, summarise


def clock(seconds):
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def lines(count=40, date="2024-03-04"):
    times = [36000 + 100 * n + n % 7 for n in range(count)]
    return [f"{n},{date},{clock(t)},{clock(t + 5 + n % 9)},{clock(t + 70)},Ann" for n, t in enumerate(times)]


@pytest.fixture
def read(write):
    return lambda rows, **recipe: read_log(
        write("\n".join(["id,date,arrival,start,end,agent", *rows])), Recipe(**recipe)
    )


def test_a_clean_log_has_nothing_to_point_out(read):
    assert read(lines()).warnings == ()


def test_every_row_is_used_or_listed_with_its_number_and_reason(read):
    bad = [
        "a,2024-03-04,ten,,,",
        "b,2024-02-30,9:00:00,,,",
        "c,2024-03-04,9:00:00,9:05:00,9:01:00,",
        "d,2024-03-04,,9:00:00,9:01:00,",
    ]
    log = read([*lines(), *bad, "e,2024-03-04,9:00:00,9:00:00,9:01:00,Smith,Ann"])
    assert sorted([*log.records["row"], *log.skipped["row"]]) == list(range(2, 47))
    expected = ["'ten' in 'arrival' is not a time", "not a date", "ends before it starts", "no arrival", "more cells"]
    assert all(words in reason for words, reason in zip(expected, log.skipped["reason"], strict=True))


def test_a_log_whose_rows_mostly_fail_is_refused(read):
    with pytest.raises(QueueLensError, match="minority"):
        read([*lines(3), *["x,2024-03-04,9:00:00,9:05:00,9:01:00,"] * 9], map={"start": "start", "end": "end"})


@pytest.mark.parametrize(
    ("row", "kind"),
    [
        ("x,2024-03-04,9:00:10,9:00:00,9:01:00,Bo", "early_starts"),
        ("x,2024-03-04,6:10:00,10:10:00,10:11:00,Bo", "outliers"),
        (lines()[3], "duplicates"),
    ],
)
def test_an_odd_row_is_pointed_out_and_can_be_left_out(read, row, kind):
    kept = read([*lines(), row])
    assert (summarise(kept).visits, [f.rows for f in kept.findings if f.kind == kind]) == (41, [(42,)])
    dropped = read([*lines(), row], drop=[kind])
    assert (summarise(dropped).visits, dropped.skipped["row"].tolist()) == (40, [42])


def test_an_overlap_on_one_server(read):
    assert [(f.kind, f.rows) for f in read([*lines(), "x,2024-03-04,10:00:00,10:00:30,10:00:50,Ann"]).findings] == [
        ("overlaps", (42,))
    ]


def test_an_unusual_day_is_pointed_out_and_can_be_skipped(read):
    rows = [line for day in range(10, 19) for line in lines(4 if day == 15 else 40, f"2024-03-{day}")]
    assert "2024-03-15 has 4" in read(rows).warnings[0]
    assert read(rows, skip_days=["2024-03-15"]).warnings == ()


def test_coarse_time_stamps(write):
    rows = [f"9:{3 * n:02},9:{3 * n + 1:02},9:{3 * n + 2:02}" for n in range(15)]
    assert [finding.kind for finding in read_log(write("\n".join(["a,b,c", *rows]))).findings] == ["coarse"]


@pytest.mark.parametrize(("most", "kinds"), [(60, ["minutes_seconds"]), (100, [])])
def test_minutes_and_seconds_typed_as_decimals(write, most, kinds):
    rows = [f"{5 * n},0,2.{n * 17 % most:02}" for n in range(30)]
    log = read_log(write("\n".join(["arrival_min,wait_min,service_min", *rows])))
    assert [finding.kind for finding in log.findings] == kinds
