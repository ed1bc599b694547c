"""What a log's warnings tell the analyst to do stays apart from what they found."""

import pytest

from engine.cautions import advice_of, finding_of
from engine.logs import Recipe, read_log
from engine.logs.writing import loss_in_writing

HEADER = "customer,arrival_s,start_s,end_s,server,outcome\n"
CLEAN = HEADER + "".join(f"{n},{100 * n},{100 * n + 7},{100 * n + 58},A,served\n" for n in range(1, 13))
TYPED_MINUTES = "arrival_min,wait_min,service_min\n" + "".join(f"{9 * n},0,2.{11 + 3 * n}\n" for n in range(14))


@pytest.mark.parametrize(
    ("content", "recipe", "finding", "advice"),
    [
        (CLEAN + "13,1300,1290,1350,A,served", {}, "for a wait of 0.", "They can be left out (--drop early_starts)."),
        (
            CLEAN + "12,1200,1207,1258,A,served",
            {},
            "earlier row (row 14).",
            "They can be left out (--drop duplicates).",
        ),
        (CLEAN + "13,1210,1211,1290,A,served", {}, "another customer (row 14).", "Check those times"),
        (CLEAN + "13,1300,1301,1350,A,xyz", {}, "'xyz' served.", "If one means that the customer gave up"),
        (CLEAN, {"where": ["server!=B"]}, "No row has 'B' in 'server'.", "Choose from: A."),
        (CLEAN, {"skip_days": ["9"]}, "no day '9' to leave out.", "Its days are written like"),
        (CLEAN, {"call_backs": "customer=3"}, "say nothing of balking.", "To mark others, set --call-backs."),
        ("arrival,start,end\n1,2,4\n3,4,7\n", {}, "by a guess.", "If not, set --time-unit."),
        (TYPED_MINUTES, {}, "It is read as decimals.", "If that is wrong, write it as 1:30."),
        (CLEAN.replace("A", "é").encode("cp1252"), {}, "The text is Windows-1252.", "If letters look wrong"),
    ],
    ids=lambda value: "" if len(value) > 45 else None,
)
def test_a_finding_ends_where_its_advice_begins(write, content, recipe, finding, advice):
    log = read_log(write(content), Recipe(**recipe))
    notes = (*log.warnings, *log.guesses)
    assert any(finding_of(note).endswith(finding) and advice_of(note).startswith(advice) for note in notes), notes
    assert not any("--" in finding_of(note) for note in notes)


def test_the_choice_of_a_station_and_the_loss_of_call_backs(write):
    log = read_log(
        write(CLEAN + "13,1300,1301,1350,B,served"), Recipe(map={"station": "server"}, call_backs="customer=3")
    )
    (chosen,) = log.on_the_choice_of(None)
    assert finding_of(chosen) == "This is of 'A' alone, the first of 2 stations."
    assert "--station" in advice_of(chosen)
    assert finding_of(loss_in_writing(log)) == "A visits file has no column for call-backs."
