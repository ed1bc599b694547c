"""One set of calls, written in each vendor's layout, must always read the same."""

import json

import ciw
import numpy as np
import pandas as pd
import pytest

from engine import QueueLensError
from engine.logs import Recipe, read_log, summarise
from engine.logs.layout_files import install_layout, layout_files
from tests.switch import as_csv, calls, clock

TITLES = {
    "menu": "Hung up in the menu",
    "outbound": "Outbound calls",
    "voicemail": "Went to voicemail",
    "overflow": "Overflowed or timed out",
    "busy": "Busy signals",
}


def connect_search(c):
    return {
        "Contact ID": f"c-{c.number}",
        "Initiation timestamp": c.dialled,
        "Queue": c.queue,
        "Agent": c.agent,
        "Customer phone number": f"+1555{c.number}",
        "Disconnect timestamp": c.at("ended"),
        "Contact duration": clock((c.at("ended") - c.dialled).seconds),
        "Connected to agent timestamp": c.at("answered") if c.talked else "",
        "Scheduled timestamp": "",
        "Enqueue timestamp": c.at("queued") if c.queue else "",
        "ACW start timestamp": c.at("ended") if c.talked else "",
        "ACW end timestamp": c.at("wrapped") if c.talked else "",
        "Agent interaction duration": clock(c.talk),
        "Initiation method": "Outbound" if c.fate == "outbound" else "Inbound",
    }


def connect_record(c):
    def stamp(moment):
        return f"{c.at(moment).isoformat()}Z"

    agent = {"Username": c.agent, "ConnectedToAgentTimestamp": stamp("answered"), "AfterContactWorkDuration": c.wrap_up}
    queue = {"Name": c.queue, "EnqueueTimestamp": stamp("queued"), "DequeueTimestamp": stamp("answered")}
    return {
        "Agent": agent if c.talked else None,
        "ContactId": f"c-{c.number}",
        "DisconnectTimestamp": stamp("ended"),
        "InitiationMethod": "OUTBOUND" if c.fate == "outbound" else "INBOUND",
        "InitiationTimestamp": f"{c.dialled.isoformat()}Z",
        "Queue": queue if c.queue else None,
    }


def genesys(c, length=lambda seconds: seconds * 1000 or ""):
    return {
        "Full Export Completed": "YES",
        "Conversation ID": f"g{c.number}",
        "Date": f"{c.dialled:%m/%d/%y %I:%M:%S %p}",
        "Users": c.agent,
        "Queue": c.queue and f"{c.queue}; Other",
        "Direction": "Outbound" if c.fate == "outbound" else "Inbound",
        "Duration": length((c.at("ended") - c.dialled).seconds),
        "Abandoned": "YES" if c.fate == "abandoned" else "NO",
        "Total IVR": length(c.menu),
        "Total Queue": length(c.wait),
        "Total Alert": length(c.ring),
        "Total Talk": length(c.talk),
        "Total Hold": length(c.hold),
        "Total Handle": length(c.talk + c.hold + c.wrap_up),
    }


def five9(c):
    return {
        "CALL ID": 3000 + c.number,
        "TIMESTAMP": f"{c.dialled:%a, %d %b %Y %H:%M:%S}",
        "CAMPAIGN": "Help",
        "CALL TYPE": "Manual" if c.fate == "outbound" else "Inbound",
        "AGENT": c.agent or "[None]",
        "DISPOSITION": {"abandoned": "Abandon", "voicemail": "Sent To Voicemail"}.get(c.fate, "Left Voicemail"),
        "ANI": 5550000 + c.number,
        "CALL TIME": clock((c.at("ended") - c.dialled).seconds),
        "COST": 0.04,
        "IVR TIME": clock(c.menu),
        "QUEUE WAIT TIME": clock(c.wait) if c.wait else "",
        "RING TIME": clock(c.ring),
        "TALK TIME": clock(c.talk + c.hold) if c.talk else "",
        "HOLD TIME": clock(c.hold),
        "AFTER CALL WORK TIME": clock(c.wrap_up),
        "ABANDONED": int(c.fate in ("abandoned", "menu")),
    }


def cisco(c):
    return {
        "Node ID - Session ID - Sequence No": f"1-{c.number}-0",
        "Call Start Time": c.dialled,
        "Call End Time": c.at("ended"),
        "Contact Disposition": 1 if c.fate in ("abandoned", "menu") else 2,
        "CSQ Names": c.queue and f"{c.queue}*",
        "Queue Time": clock(c.wait),
        "Agent Name": c.agent,
        "Ring Time": clock(c.ring),
        "Talk Time": clock(c.talk + c.hold),
        "Work Time": clock(c.wrap_up),
    }


def avaya(c):
    lengths = {"QUEUETIME": c.wait - c.ring, "RINGTIME": c.ring, "TALKTIME": c.talk, "ANSHOLDTIME": c.hold}
    rest = {"ACWTIME": c.wrap_up, "DISPSPLIT": 12, "ANSLOGIN": c.talked * c.number or ""}
    # A few are answered at once, which shows that the queue time leaves the ringing out.
    return {"CALLID": c.number, "SEGSTART": c.at("queued"), "SEGSTOP": c.at("wrapped"), **lengths, **rest}


def three_cx(c):
    return {
        "Call Time": c.at("queued").isoformat(),
        "Call ID": c.number,
        "From": f"555{c.number}",
        "To": "Help (8888)",
        "Direction": "Outbound" if c.fate == "outbound" else "Inbound",
        "Status": "Answered" if c.talked else "Unanswered",
        "Ringing": clock(c.wait),
        "Talking": clock(c.talk + c.hold),
        "Cost": 0,
    }


def zendesk(c):
    ways = {"abandoned": "abandoned_in_queue", "menu": "abandoned_in_ivr"}
    return {
        "id": c.number,
        "created_at": f"{c.dialled.isoformat()}Z",
        "agent_id": c.number if c.talked else None,
        "direction": "outbound" if c.fate == "outbound" else "inbound",
        "completion_status": ways.get(c.fate, "completed"),
        "duration": (c.at("ended") - c.dialled).seconds,
        "ivr_time_spent": c.menu,
        "wait_time": c.wait,
        "talk_time": c.talk,
        "hold_time": c.hold,
        "wrap_up_time": c.wrap_up,
        "overflowed": c.fate == "overflow",
        "voicemail": c.fate == "voicemail",
    }


def aircall(c):
    reasons = {"abandoned": "abandoned_in_classic", "menu": "abandoned_in_ivr", "overflow": "agents_did_not_answer"}
    return {
        "line": "Help",
        "datetime (tz offset incl.)": c.dialled,
        "direction": "outbound" if c.fate == "outbound" else "inbound",
        "from": f"555{c.number}",
        "answered": "Yes" if c.talked else "No",
        "missed_call_reason": reasons.get(c.fate, ""),
        "user": c.agent,
        "duration (total)": (c.at("ended") - c.dialled).seconds,
        "duration (in call)": c.talk + c.hold,
        "time in ivr": clock(c.menu),
    }


def freepbx(c):
    return {
        "calldate": c.at("queued"),
        "src": 5550000 + c.number,
        "dcontext": "ext-queues",
        "dstchannel": f"PJSIP/{c.number}-000000{c.number:02}" * c.talked,
        "lastapp": {"voicemail": "VoiceMail", "menu": "BackGround"}.get(c.fate, "Queue"),
        "duration": c.wait + c.talk + c.hold,
        "billsec": c.talk + c.hold,
        "disposition": {"abandoned": "NO ANSWER", "busy": "BUSY"}.get(c.fate, "ANSWERED"),
        "uniqueid": f"1742100000.{c.number}",
    }


def unknown_switch(c):
    words = {"menu": "Hung up in IVR", "overflow": "Timed out", "served": "Answered", "outbound": "Answered"}
    return {
        "Call Type": "Outgoing" if c.fate == "outbound" else "Incoming",
        "Call Start": c.dialled,
        "IVR Time": c.menu,
        "Wait Time": c.wait,
        "Talk Time": c.talk + c.hold,
        "Result": words.get(c.fate, c.fate),
    }


def as_lines(rows):
    return "\n".join(map(json.dumps, rows)).encode()


# How it is written, its layout's name, the fates that it can show, and whether it has wrap-up.
EXPORTS = [
    (connect_search, as_csv, "Amazon Connect contact search", ("menu", "outbound"), True),
    (connect_record, as_lines, "Amazon Connect contact records", ("menu", "outbound"), True),
    (genesys, as_csv, "Genesys", ("menu", "outbound", "overflow"), True),
    (lambda c: genesys(c, lambda s: f"{clock(s)}.000"), as_csv, "Genesys", ("menu", "outbound", "overflow"), True),
    (five9, as_csv, "Five9", ("menu", "outbound", "voicemail"), True),
    (cisco, as_csv, "Cisco", ("menu", "overflow"), True),
    (avaya, as_csv, "Avaya", (), True),
    (three_cx, as_csv, "3CX", ("outbound",), False),
    (zendesk, lambda rows: json.dumps({"calls": rows, "count": 9}).encode(), "Zendesk", tuple(TITLES)[:4], True),
    (zendesk, as_csv, "Zendesk", tuple(TITLES)[:4], True),
    (aircall, as_csv, "Aircall", ("menu", "outbound", "overflow"), False),
    (freepbx, as_csv, "FreePBX", ("menu", "voicemail", "busy"), False),
    (unknown_switch, as_csv, None, tuple(TITLES), False),
]


@pytest.mark.parametrize(("row_of", "written", "name", "fates", "has_wrap_up"), EXPORTS)
def test_each_layout_gives_the_true_figures(write, row_of, written, name, fates, has_wrap_up):
    truth = calls(*fates)
    log = read_log(write(written([row_of(call) for call in truth])))
    served, summary = [call for call in truth if call.fate == "served"], summarise(log)
    assert [name in guess for guess in log.guesses if guess.startswith("The layout")] == [True] * bool(name)
    assert (summary.served, summary.abandoned, summary.counted_apart) == (40, 16, {TITLES[own]: 8 for own in fates})
    assert summary.mean_wait == pytest.approx(np.mean([c.wait for c in truth if c.fate in ("served", "abandoned")]))
    assert summary.mean_service == pytest.approx(np.mean([c.talk + c.hold for c in served]))
    assert summary.mean_handle == pytest.approx(np.mean([c.talk + c.hold + c.wrap_up * has_wrap_up for c in served]))
    assert len(log.stations) == 1
    if row_of is not cisco:  # Its report does not give the time in the menu.
        assert (
            log.records["arrival"][0]
            == 9 * 3600 + (truth[0].at("queued") - truth[0].dialled.replace(minute=0, second=0)).seconds
        )


def test_the_users_columns_beat_the_layouts_and_a_layout_can_be_switched_off(write):
    path = write(as_csv([connect_search(call) for call in calls()]))
    waits = [call.wait + call.menu for call in calls()]
    assert summarise(read_log(path, Recipe(map={"arrival": "Initiation timestamp"}))).mean_wait == np.mean(waits)
    assert not any("layout" in guess for guess in read_log(path, Recipe(layout="")).guesses)
    with pytest.raises(QueueLensError, match="not in the layout Five9 call log: it has no column 'CALL ID'"):
        read_log(path, Recipe(layout="Five9 call log"))


def test_a_layout_that_the_values_refute_is_not_believed(write):
    rows = [connect_search(call) for call in calls()]
    for row in rows:
        row["Enqueue timestamp"], row["Disconnect timestamp"] = row["Disconnect timestamp"], row["Enqueue timestamp"]
    assert any("named as in Amazon Connect" in warning for warning in read_log(write(as_csv(rows))).warnings)


def test_ciws_own_records(write):
    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1)],
        service_distributions=[ciw.dists.Exponential(0.6)],
        number_of_servers=[2],
        queue_capacities=[4],
        reneging_time_distributions=[ciw.dists.Exponential(0.2)],
        baulking_functions=[lambda present, **_: 0.2 * (present > 3)],
    )
    (simulation := ciw.Simulation(network)).simulate_until_max_time(600)
    records = pd.DataFrame(simulation.get_all_records())
    found, kinds = summarise(read_log(write(records.to_csv(index=False)))), records["record_type"].value_counts()
    assert [found.served, found.abandoned, found.balked, found.rejected] == [
        kinds[kind] for kind in ("service", "renege", "baulk", "rejection")
    ]
    assert (found.mean_wait, found.mean_service) == pytest.approx(records[["waiting_time", "service_time"]].mean())


def test_an_emergency_departments_wait_runs_to_the_provider(write):
    rows = [
        {
            "Visit": c.number,
            "Arrival Time": c.dialled,
            "Triage Time": c.at("queued"),
            "Triage Level": c.number % 3 + 2,
            "Provider Name": c.agent,
            "First Seen By Provider": c.at("answered") if c.talked else "",
            "Departure Time": c.at("ended"),
            "ED Disposition": "Discharged" if c.talked else "LWBS",
        }
        for c in calls()
    ]
    log = read_log(write(as_csv(rows)))
    assert (summarise(log).served, summarise(log).abandoned) == (40, 16)
    assert summarise(log).mean_wait == pytest.approx(np.mean([c.menu + c.wait for c in calls()]))
    assert set(log.records["class"]) == {"2", "3", "4"}


KIOSK = {
    "name": "Our kiosk",
    "needs": ["T0", "T1", "T2"],
    "columns": {"arrival": "T2", "wait": "T0", "service": "T1"},
    "rules": [{"when": {"Code": ["7", "8"]}, "is": "abandoned"}, {"when": {"Code": "9"}, "is": "internal"}],
    "unit": "min",
}


def test_a_user_can_add_a_layout(write, tmp_path, monkeypatch):
    monkeypatch.setenv("QUEUELENS_HOME", str(tmp_path / "home"))
    path, layout = write("T0,T1,T2,Code\n2,3,09:00,1\n4,1,09:01,7\n1,1,09:02,9\n"), write(json.dumps(KIOSK), "k.json")
    given = summarise(read_log(path, Recipe(layout=str(layout))))
    assert (given.served, given.abandoned, given.mean_wait, given.counted_apart) == (1, 1, 180, {"Internal calls": 1})
    install_layout(layout)
    assert summarise(read_log(path)) == given
    (tmp_path / "home/layouts/bad.json").write_text('{"name": "x", "colums": {}}')
    assert "Did you mean 'columns'" in read_log(path).warnings[0]


def test_every_bundled_layout_is_sound_and_has_a_name_of_its_own():
    names = [layout.name for layout in layout_files()]
    assert len(names) == len(set(names)) > 15
