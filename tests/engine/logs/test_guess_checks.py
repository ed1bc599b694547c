"""Guesses that the data refutes, rows that are one call, and visits that the log loses."""

import datetime

import numpy as np
import pytest

from engine import QueueLensError
from engine.logs import Pasted, Recipe, read_log, summarise, timeline_of
from tests.switch import as_csv, calls, clock

CALLS = calls()
SERVED = [call for call in CALLS if call.talked]
WAIT, SERVICE = np.mean([c.wait for c in CALLS]), np.mean([c.talk + c.hold for c in SERVED])


def read(row_of, among=CALLS, **recipe):
    rows = [row for call in among for row in (lambda own: own if isinstance(own, list) else [own])(row_of(call))]
    return read_log(Pasted(as_csv(rows).decode()), Recipe(**recipe))


def stay(call):
    return call.wait + call.talk + call.hold


def answered(call):
    return call.at("answered") if call.talked else ""


@pytest.mark.parametrize(
    "row_of",
    [
        lambda c: {"Arrival": c.at("queued"), "Wait": c.wait, "Duration": stay(c), "Status": c.fate},
        lambda c: {"Arrival": c.at("queued"), "Answered": answered(c), "Duration": stay(c)},
        lambda c: {
            "Call time": c.at("queued"),
            "Call duration": stay(c),
            "Talk time": c.talk + c.hold,
            "Status": c.fate,
        },
        lambda c: {"Start": c.at("queued"), "End": c.at("ended"), "Talk": c.talk + c.hold, "Status": c.fate},
        lambda c: {"Service fee": c.number * 1.5, "Arrival": c.at("queued"), "Wait": c.wait, "Talk": c.talk + c.hold},
        lambda c: {
            "Arrival mode": c.number % 3,
            "Entered": c.at("queued"),
            "Called": answered(c),
            "End": c.at("ended"),
        },
        lambda c: {
            "Arrival": f"{c.at('queued'):%H%M%S}",
            "Start": c.talked * f"{c.at('answered'):%H%M%S}",
            "End": f"{c.at('ended'):%H%M%S}",
        },
    ],
)
def test_the_next_guess_is_tried_when_one_fails(row_of):
    summary = summarise(read(row_of))
    assert (summary.served, summary.abandoned) == (40, 16)
    assert (summary.mean_wait, summary.mean_service) == pytest.approx((WAIT, SERVICE))


def test_when_no_guess_holds_the_user_is_asked_and_told_why():
    with pytest.raises(QueueLensError, match=r"'End' is not the end, as it comes before 'Start'\. Give the columns"):
        read(lambda c: {"Start": c.at("ended"), "End": c.at("queued")})


@pytest.mark.parametrize(
    "row_of",
    [
        lambda c: {"Arrival": c.at("queued"), "Departure": c.at("ended")},
        lambda c: {"Arrival": c.at("queued"), "Departure": c.at("ended"), "Duration": stay(c)},
        lambda c: {"Arrival": c.at("queued"), "Duration": stay(c)},
    ],
)
def test_no_wait_is_invented(row_of):
    summary = summarise(read(row_of, SERVED))
    assert np.isnan(summary.mean_wait)
    assert summary.mean_service == pytest.approx(np.mean(list(map(stay, SERVED))))


def test_lengths_are_not_taken_for_times_of_day():
    with pytest.raises(QueueLensError, match="it holds lengths"):
        read(lambda c: {"Call time": clock(stay(c)), "Wait": clock(c.wait), "Talk": clock(c.talk)})


def test_one_queue_may_be_spelt_in_several_ways():
    names = ["Sales", "Sales", "SALES", "sales.", "A+", "A-"]
    log = read(lambda c: {"Start": c.dialled, "Talk": c.talk, "Queue": names[c.number % 6]})
    assert set(log.stations) == {"Sales", "A+", "A-"}


def test_one_desk_still_shows_its_waits_by_the_order_of_leaving():
    free, rows, waits = CALLS[0].dialled, [], []
    for call in SERVED:
        waits.append((max(free, call.dialled) - call.dialled).seconds)
        free = max(free, call.dialled) + datetime.timedelta(seconds=call.talk // 2)
        rows.append({"Arrival": call.dialled, "Departure": free})
    assert summarise(read_log(Pasted(as_csv(rows).decode()))).mean_wait == np.mean(waits) > 0


def leg(call, arrival, start, end, agent, queue="Help"):
    status = "Answered" if start else "No answer"
    times = {"Arrival": arrival, "Start": start, "End": end}
    return {"Call ID": call.number, **times, "Agent": agent, "Queue": queue, "Status": status}


def after(moment, seconds):
    return moment + datetime.timedelta(seconds=seconds)


def ring_all(c):
    others = [leg(c, c.at("queued"), "", c.at("answered"), name) for name in "xy"]
    return [*others, leg(c, c.at("queued"), answered(c), c.at("ended"), c.agent)]


def hunt(c):
    half = after(c.at("queued"), c.wait // 2)
    return [leg(c, c.at("queued"), "", half, "x"), leg(c, half, answered(c), c.at("ended"), c.agent)]


def transfer(c):
    if not c.talked:
        return leg(c, c.at("queued"), "", c.at("ended"), "")
    handed = after(c.at("answered"), 30)
    first = leg(c, c.at("queued"), c.at("answered"), handed, "x")
    return [first, leg(c, handed, after(handed, 20), after(c.at("ended"), 20), c.agent)]


@pytest.mark.parametrize("rows_of", [ring_all, hunt, transfer])
def test_the_rows_of_one_call_are_one_visit(rows_of):
    summary = summarise(read(rows_of))
    assert (summary.visits, summary.abandoned) == (56, 16)
    assert (summary.mean_wait, summary.mean_service) == pytest.approx((WAIT, SERVICE))
    assert summarise(read(rows_of, map={"call": ""})).visits == 56 + summary.counted_apart["Further rows of one call"]


def test_a_call_that_moves_to_another_queue_did_not_give_up_in_the_first():
    def rows_of(c):
        first, second = hunt(c)
        return [first, second | {"Queue": "Backup"}]

    log = read(rows_of, [call for call in CALLS if call.wait > 1])
    assert (summarise(log, "Help").abandoned, summarise(log, "Backup").abandoned) == (0, 16)


def test_a_number_that_many_calls_share_joins_none():
    assert summarise(read(lambda c: hunt(c)[1] | {"Call ID": c.number % 3})).visits == 56


def test_the_direction_is_kept_for_someone_who_asks_for_it():
    def row_of(c):
        return {"Way": "Outbound" if c.fate == "outbound" else "Inbound", "Start": c.dialled, "Talk": clock(c.talk)}

    among = [call for call in calls("outbound") if call.talked]
    assert [summarise(read(row_of, among, where=where)).visits for where in ((), ("Way=Outbound",))] == [40, 8]


def events(lost=""):
    rows = [(100 * n + shift, f"{n}|q|A{n}|{name}") for n in range(1, 40) for shift, name in STEPS]
    rows += [(250, "x|q|NONE|ENTERQUEUE"), *([(280, f"NONE|NONE|NONE|{lost}")] if lost else [])]
    return read_log(Pasted("\n".join(f"{1772442000 + time}|{rest}|" for time, rest in sorted(rows))))


STEPS = ((0, "ENTERQUEUE"), (10, "CONNECT"), (40, "COMPLETEAGENT"))


@pytest.mark.parametrize(("event", "stays"), [("QUEUESTART", 30), ("", 60)])
def test_a_call_that_never_closes_leaves_at_the_restart_or_when_it_is_overtaken(event, stays):
    timeline = timeline_of(log := events(event), to_the_last_event=True)
    assert timeline.durations @ timeline.instants["waiting"] == pytest.approx(39 * 10 + stays)
    assert (summarise(log).unfinished, summarise(log).abandoned, summarise(log).mean_wait) == (1, 0, 10)


def test_those_still_waiting_when_the_record_ends_stay():
    rows = [f"{n},{n + 1},{n + 2},served" for n in range(0, 100, 5)] + ["96,,,waiting"]
    assert read_log(Pasted("\n".join(["arrival_s,start_s,end_s,outcome", *rows]))).records["leave"].isna().sum() == 1
