"""Putting a project's report together."""

import datetime
from collections.abc import Callable, Iterator
from pathlib import Path

from engine import Progress
from engine.project import Project
from gui.report import findings
from gui.report.appendix import appendix
from gui.report.document import Block, Document, Section, Text
from gui.report.summary import summary

SECTIONS: dict[str, tuple[str, Callable[[Project, Progress], Iterator[Block]]]] = {
    "summary": ("Summary", lambda project, _: summary(project)),
    "data": ("The data", lambda project, _: findings.data(project)),
    "model": ("The model", lambda project, _: findings.model(project)),
    "evidence": ("The evidence", findings.evidence),
    "predictions": ("Predicted waits", lambda project, _: findings.predictions(project)),
    "staffing": ("Staffing", lambda project, _: findings.staffing(project)),
    "appendix": ("Appendix", lambda project, _: appendix(project)),
}


def chosen_sections(project: Project) -> list[str]:
    left_out = project.tools.get("report.without", "").split()
    return [name for name in SECTIONS if name not in left_out]


def document_of(project: Project, progress: Progress) -> Document:
    """A section with nothing to say is left out. The user's notes end the first section."""
    title, client, notes, logo = (
        project.tools.get(f"report.{name}", "") for name in ("title", "client", "notes", "logo")
    )
    sections = []
    for name in chosen_sections(project):
        progress.report("Writing the report")
        if blocks := list(SECTIONS[name][1](project, progress)):
            sections.append(Section(SECTIONS[name][0], blocks))
    if notes.strip():
        first, lines = sections[0] if sections else Section("", []), filter(str.strip, notes.splitlines())
        sections[:1] = [Section(first.title, [*first.blocks, Text("Notes", "heading"), *map(Text, lines)])]
    subject = Path(project.log.name).stem if project.log else project.model.name if project.model else ""
    today = datetime.date.today()
    byline = " · ".join(filter(None, [client and f"For {client}", f"{today.day} {today:%B %Y}", project.note]))
    return Document(title or (f"Queue study: {subject}" if subject else "Queue study"), byline, logo, sections)
