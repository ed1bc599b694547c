"""The public logs, against the figures that come with them. These skip where the logs are absent."""

import pytest

from engine.logs import Recipe, read_log, summarise, timeline_of

USUAL = Recipe(where=["type!=IN"], weekdays=["sun-thu"], window="09:00-11:00", hide_abandons_within="15s")


@pytest.mark.parametrize(
    ("month", "joined", "hidden"),
    [("january", 3932, 143), ("march", 5654, 389), ("may", 5010, 279), ("july", 5035, 312)],
)
def test_the_bank(shared_data, month, joined, hidden):
    log = read_log(shared_data / f"bank/{month}.txt", USUAL)
    assert (summarise(log).visits, summarise(log).balked, timeline_of(log).joins) == (joined, hidden, joined)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("rail-booths.csv", {"visits": 403, "days": 4, "mean_service": 34.15}),
        ("canteen.csv", {"visits": 398, "mean_wait": 327.2, "mean_service": 50.6}),
        ("taxi-calls.csv", {"visits": 400, "mean_wait": 14.02, "mean_service": 37.98}),
        ("asterisk-export.csv", {"visits": 108, "served": 93, "abandoned": 12}),
        ("fuel-station.xlsx", {"visits": 120, "days": 3, "abandoned": 0}),
    ],
)
def test_field_logs_with_no_options(shared_data, name, expected):
    summary = summarise(read_log(shared_data / "field" / name))
    assert {key: getattr(summary, key) for key in expected} == pytest.approx(expected, rel=2e-4)


def test_their_faults_are_pointed_out(shared_data):
    assert "early_starts" in [finding.kind for finding in read_log(shared_data / "field/rail-booths.csv").findings]
    fuel = read_log(shared_data / "field/fuel-station.xlsx")
    assert len(fuel.skipped) == 1
    assert any("mistyped" in warning and "4 of Day 3" in warning for warning in fuel.warnings)


def test_the_machine_shop_reads_alike_from_both_formats(shared_data):
    csv, xes = (read_log(shared_data / f"field/production.{kind}") for kind in ("csv", "xes"))
    columns = ["day", "customer", "station", "server"]
    assert len(csv.stations) == 24
    assert csv.records[columns].astype(str).equals(xes.records[columns].astype(str))
    # The CSV has no offsets, so it alone counts the hour that the clocks skipped.
    assert (csv.records["end"] != xes.records["end"]).sum() < 10
