import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from engine import Progress
from engine.cautions import Caution
from engine.logs import Finding
from engine.project import read_project, write_project
from engine.report import document_of
from engine.report.document import Text
from tests.projects import EVERY_RESULT, every_result


def warned(result, field="warnings"):
    caution = Caution(f"Found in {type(result).__name__}.", "Quote the range, and not one number.")
    return replace(result, **{field: (caution,)})


def test_a_client_reads_each_finding_and_none_of_the_advice(tmp_path):
    project = every_result()
    (last,) = project.rounds
    inference = replace(warned(last.value), estimate=warned(last.value.estimate))
    whole = replace(project.log.whole, findings=(Finding("coarse", Caution("Found in Log.", "Quote this.")),))
    project = replace(
        project,
        log=replace(project.log, whole=whole),
        rounds=(replace(last, value=inference),),
        proof=replace(project.proof, value=warned(project.proof.value, "notes")),
        waits=replace(project.waits, value=warned(project.waits.value)),
        plan=replace(project.plan, value=warned(project.plan.value)),
    )
    write_project(project, tmp_path / "a.qlens")
    sections = document_of(read_project(tmp_path / "a.qlens"), Progress()).sections
    words = " ".join(block.text for section in sections for block in section.blocks if isinstance(block, Text))
    assert all(f"Found in {kind}." in words for kind in ("Log", "Demand", "Inference", "Proof", "Waits", "Plan"))
    assert "Quote" not in words
    assert "Outdated" not in words


def test_a_report_is_put_together_without_qt():
    program = (
        "import sys; from engine import Progress; from engine.project import read_project;"
        "from engine.report import document_of;"
        "document = document_of(read_project(sys.argv[1]), Progress());"
        "print(len(document.sections), any(name.startswith(('PySide6', 'gui')) for name in sys.modules))"
    )
    root = Path(__file__).parents[3]
    done = subprocess.run([sys.executable, "-c", program, EVERY_RESULT], cwd=root, capture_output=True, text=True)
    assert done.stdout.split() == ["7", "False"]
