import json
from pathlib import Path

import pytest

from engine import Progress, QueueLensError
from engine.cli import run
from engine.inference import Candidate, prepare, rank
from engine.inference.own_model import load_simulator
from engine.inference.simulators import starter
from engine.logs import write_log
from engine.simulation.logs import simulated_log
from tests.networks import one_station

EXAMPLE = Path(__file__).parents[3] / "resources/examples/own_model.py"


@pytest.fixture(scope="module")
def log():
    """With at most three waiting, the example's clerks never hurry."""
    return simulated_log(one_station("exp(1)", 500, servers=2, service="exp(2)", balk_threshold="const(3)"), 1)


def test_the_example_loses_as_many_as_the_formula_for_m_m_2_5(log):
    study = prepare(log, simulator=load_simulator(str(EXAMPLE)))
    machine = starter(study, study.model_of(Candidate("exp(1)", "const(3)")))(1, range(60), Progress())
    machine.run(10**9, 10**9)
    assert machine.lost / (machine.lost + machine.instants["joins"].sum()) == pytest.approx(2 / 11, abs=0.012)


@pytest.mark.long
def test_infer_runs_it_from_the_command_line(log, tmp_path, capsys):
    write_log(log, tmp_path / "desk.csv")
    candidates = ["--interarrival", "exp(1)", "--interarrival", "exp(0.6)", "--balk-threshold", "const(3)"]
    assert run(["infer", str(tmp_path / "desk.csv"), "--simulator", f"{EXAMPLE}:model", *candidates, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["route"], found["best"], found["adequate"]) == ("synthetic", 0, True)
    assert found["demand"]["low"] <= len(log.records) <= found["demand"]["high"]


@pytest.mark.parametrize(
    ("body", "words"),
    [("customer.start()", r"line 3 of own.py.*start\(\) where join\(\)"), ("1 / 0", "line 3 of own.py: ZeroDivision")],
)
def test_a_fault_in_it_is_one_message_with_its_line(write, body, words):
    path = write(f"def model(env, rng):\n  def visit(customer):\n    {body}\n    yield\n  return visit\n", "own.py")
    study = prepare(
        simulated_log(one_station("exp(1)", 3000, service="exp(0.8)"), 1), simulator=load_simulator(str(path))
    )
    with pytest.raises(QueueLensError, match=words):
        rank(study, [Candidate("exp(1)")])
