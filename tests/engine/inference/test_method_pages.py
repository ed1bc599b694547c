"""The manual's constants and equation numbers, held to the code."""

import ast
import importlib
import re
from pathlib import Path

import pytest

from engine.inference.shapes import SHAPES

ROOT = Path(__file__).parents[3]
CONSTANTS = (ROOT / "docs/demand-constants.md").read_text(encoding="utf-8")
METHOD = (ROOT / "docs/demand-method.md").read_text(encoding="utf-8")
SOURCES = {path.stem: path.read_text(encoding="utf-8") for path in (ROOT / "engine/inference").glob("*.py")}
SECTIONS = {found[1]: text for text in CONSTANTS.split("\n## ") if (found := re.search(r"^In `(\w+)\.py`", text, re.M))}

# Modules whose constants change neither the estimate nor the verdict. Any other module's must be in the manual.
BESIDE_THE_ESTIMATE = {
    *("eiat", "grids", "indifference", "matching", "own_model", "ranking", "sample_sizes", "selection"),
    *("answer", "estimating_once", "plots", "site_matching", "wording"),
}
# Messages, lists of places and of field names, and the shapes, which have a table of their own.
NOT_SETTINGS = {"PARTS", "PLACES", "INPUTS", "NO_BALKING", "SHAPES", "SERVICE_FIELDS", "_SHARED", "_SET_ASIDE"}


def constants_in(module):
    assignments = [node for node in ast.parse(SOURCES[module]).body if isinstance(node, ast.Assign | ast.AnnAssign)]
    targets = [node.targets[0] if isinstance(node, ast.Assign) else node.target for node in assignments]
    names = {target.id for target in targets if isinstance(target, ast.Name) and target.id.isupper()}
    return {name: getattr(importlib.import_module(f"engine.inference.{module}"), name) for name in names - NOT_SETTINGS}


def value_of(cell):
    items = [item if item.isalpha() else float(item.replace(",", "")) for item in cell.split(", ")]
    return tuple(items) if len(items) > 1 else items[0]


@pytest.mark.parametrize("module", sorted((SOURCES.keys() | SECTIONS.keys()) - BESIDE_THE_ESTIMATE))
def test_the_manual_lists_exactly_the_constants_of_each_module_with_their_values(module):
    rows = re.findall(r"^\| `(\w+)` \| (.+?) \| .+ \| \w+ \|$", SECTIONS.get(module, ""), re.M)
    assert {name: value_of(cell) for name, cell in rows} == constants_in(module)


def test_the_manual_gives_each_shapes_prior_and_they_add_up_to_one():
    rows = re.findall(r"^\| ([a-z ]+) \| ([\d.]+) \| (\d) \|", CONSTANTS, re.M)
    listed = [(name, float(prior), int(size)) for name, prior, size in rows]
    assert listed == [(shape.name, shape.prior, shape.size) for shape in SHAPES]
    assert sum(shape.prior for shape in SHAPES) == pytest.approx(1)


def test_the_equations_are_numbered_in_order_and_the_code_cites_all_of_them_and_no_others():
    numbers = [int(number) for number in re.findall(r"^\((\d+)\) ", METHOD, re.M)]
    assert numbers == list(range(1, len(numbers) + 1))
    citing = "\n".join(source for source in SOURCES.values() if "demand-method.md" in source)
    citations = re.findall(r"[Ee]quations? (\d+)(?: (?:and|to) (\d+))?", citing)
    assert {int(number) for pair in citations for number in pair if number} == set(numbers)
