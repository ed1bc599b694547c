import copy
import json
import pickle

from engine.cautions import Caution, advice_of, finding_of


def test_a_caution_is_the_string_that_a_program_expects():
    caution = Caution("The interval is wide.", "Quote the range.")
    assert caution == "The interval is wide. Quote the range."
    assert json.dumps([caution]) == '["The interval is wide. Quote the range."]'


def test_its_parts_survive_a_copy_and_a_trip_to_a_cluster():
    caution = Caution("The interval is wide.", "Quote the range.")
    for again in (copy.deepcopy(caution), pickle.loads(pickle.dumps(caution))):
        assert (again, finding_of(again), advice_of(again)) == (caution, "The interval is wide.", "Quote the range.")


def test_a_plain_string_is_all_finding():
    assert (finding_of("Check-in is busy."), advice_of("Check-in is busy.")) == ("Check-in is busy.", "")
