import csv
import shutil
import subprocess
from dataclasses import astuple
from itertools import product

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from engine import Progress
from engine.formulas import solve
from engine.prediction import Session, metamodel, predict_session
from engine.prediction.ace import Term, ace, possible_terms
from engine.prediction.equations import equation_of
from engine.prediction.sessions import TESTS
from engine.project.workbooks import write_equations
from tests.networks import one_station

PAPER = Session(5, 85, 15, 0.5, 375)


@pytest.fixture(scope="module")
def fitted():
    model = one_station("exp(1)", 2000, 100, servers=3, service="exp(2)", patience="exp(4)")
    model = model.replace(sources=[model.sources[0].replace(name="=1+1")])
    return metamodel(
        model, {"=1+1.rate": (1, 2), "A.servers": (2, 5)}, ["A.mean_wait", "A.p_no_wait"], points=80, replications=20
    )


def test_the_papers_example_by_its_equations_and_by_simulation():
    assert astuple(predict_session(PAPER, "published"))[:5] == pytest.approx(
        (1.683, 5.941, 0.4086, 1.293, 402.482), abs=6e-4
    )
    found = predict_session(PAPER)
    assert (found.queue_length, found.p_no_wait, found.overtime_per_customer) == pytest.approx(
        (1.70, 0.422, 1.156), rel=0.015
    )
    for service, overtime in (("gamma", 1.149), ("uniform", 1.117)):
        assert predict_session(PAPER, service=service).overtime_per_customer == pytest.approx(overtime, rel=0.025)


def test_the_fitted_equations_meet_their_targets_on_a_third_of_the_test_cases():
    errors = []
    for servers, load, length, cv in list(product(*TESTS))[::4]:
        session = Session(servers, load, 2, cv, 2 * length)
        truth, guess = (
            np.array(astuple(predict_session(session, m, sessions=10_000))[:5]) for m in ("simulation", "fitted")
        )
        errors.append(np.abs(guess / truth - 1)[[0, 2, 3]])
    assert np.all(np.mean(errors, axis=0) < [0.03, 0.015, 0.03])


def test_an_input_outside_the_equations_range_is_flagged():
    assert not predict_session(PAPER, "fitted").warnings
    for method in ("published", "fitted"):
        (warning,) = predict_session(Session(25, 85, 15, 0.5, 375), method).warnings
        assert "servers is 25" in warning


def test_ace_recovers_known_transformations_and_leaves_out_an_idle_factor():
    rng = np.random.default_rng(1)
    points = rng.uniform(1, 3, (400, 4))
    parts = np.sin(2 * points[:, 0]), 0.5 * points[:, 1] * points[:, 2]
    output = np.exp(sum(parts) + rng.normal(0, 0.03, 400))
    found = ace(points, output, possible_terms(points))
    assert set(found.terms) == {Term((0,)), Term((1, 2))}
    assert np.corrcoef(found.theta, np.log(output))[0, 1] > 0.999
    for term, part in zip((Term((0,)), Term((1, 2))), parts, strict=True):
        assert np.corrcoef(found.phis[:, found.terms.index(term)], part)[0, 1] > 0.995
    equation = equation_of(found, points, output, np.ones(4, bool), Progress())
    assert equation.link == 0
    np.testing.assert_allclose(equation(points), np.exp(sum(parts)), rtol=0.05)


def test_an_equation_follows_erlang_a_and_beats_regression(fitted):
    theory = solve("M/M/3+M", 1.4, 2, mean_patience=4)
    assert list(fitted.predict([1.4, 3]).values()) == pytest.approx([theory.mean_wait, 1 - theory.p_wait], rel=0.04)
    assert all(own.error < own.regression_error / 2 for own in fitted.outputs.values())


def test_the_exported_formula_is_the_equation_and_a_name_stays_text(fitted, tmp_path):
    names = {"LN": np.log, "EXP": np.exp, "MAX": max, "A": 1.4, "B": 3}
    for own, value in zip(fitted.outputs.values(), fitted.predict([1.4, 3]).values(), strict=True):
        assert eval(own.equation.formula("AB").replace("^", "**"), names) == pytest.approx(value, rel=1e-9)
    write_equations(fitted, [1.4, 3], tmp_path / "out.xlsx")
    assert CalamineWorkbook.from_path(tmp_path / "out.xlsx").get_sheet_by_index(0).to_python()[1][0].startswith("=1+1")


@pytest.mark.skipif(not shutil.which("ssconvert"), reason="Gnumeric is not installed")
def test_a_spreadsheet_program_computes_the_same_values(fitted, tmp_path):
    write_equations(fitted, [1.4, 3], tmp_path / "out.xlsx")
    subprocess.run(["ssconvert", "--recalc", "out.xlsx", "out.csv"], cwd=tmp_path, check=True, capture_output=True)
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert [float(row[1]) for row in rows[3:]] == pytest.approx(list(fitted.predict([1.4, 3]).values()), rel=1e-8)
