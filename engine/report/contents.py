"""Putting a project's report together."""

import datetime
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from engine.progress import Progress
from engine.project import Project
from engine.project.analyses import all_analyses
from engine.project.analysis import Analysis
from engine.report import sections
from engine.report.appendix import appendix
from engine.report.document import PAPERS, Block, Document, Section, Text
from engine.report.logged import data
from engine.report.predictions import predictions
from engine.report.staffing import shifts, staffing
from engine.report.summary import summary
from engine.report.wording import as_declared

Writer = Callable[[Project, Progress], Iterator[Block]]


def all_sections() -> dict[str, tuple[str, Writer]]:
    """Return each section's title and writer, by its name and in the report's order."""

    def declared(analysis: Analysis[Any, Any, Any]) -> tuple[str, Writer]:
        if analysis.name == "shifts":  # They make a promise, and any doubt about the model must stand beside it.
            return analysis.title, lambda project, _: shifts(project)
        return analysis.title, lambda project, _: as_declared(project, analysis)

    return {
        "summary": ("Summary", lambda project, _: summary(project)),
        "data": ("The data", data),
        "model": ("The model", lambda project, _: sections.model(project)),
        "evidence": ("The evidence", sections.evidence),
        "predictions": ("Predicted waits", lambda project, _: predictions(project)),
        "staffing": ("Staffing", lambda project, _: staffing(project)),
        **{analysis.name: declared(analysis) for analysis in all_analyses() if analysis.own_section},
        "appendix": ("Appendix", lambda project, _: appendix(project)),
    }


def chosen_sections(project: Project) -> list[str]:
    """Return the names of the sections that the user has not unticked."""
    left_out = project.tools.get("report.without", "").split()
    return [name for name in all_sections() if name not in left_out]


def paper_of(project: Project) -> str:
    chosen = project.tools.get("report.paper", "")
    return chosen if chosen in PAPERS else next(iter(PAPERS))


def document_of(project: Project, progress: Progress) -> Document:
    """Return the project's report. A section with nothing to say is left out, and the user's notes end the first."""
    title, client, notes, logo = (
        project.tools.get(f"report.{name}", "") for name in ("title", "client", "notes", "logo")
    )
    written = []
    for name in chosen_sections(project):
        progress.report("Writing the report")
        heading, write = all_sections()[name]
        if blocks := list(write(project, progress)):
            written.append(Section(heading, blocks))
    if notes.strip():
        first = written[0] if written else Section("", [])
        paragraphs = [Text(line) for line in notes.splitlines() if line.strip()]
        written[:1] = [Section(first.title, [*first.blocks, Text("Notes", "heading"), *paragraphs])]
    today = datetime.date.today()
    byline = " · ".join(filter(None, [client and f"For {client}", f"{today.day} {today:%B %Y}", project.note]))
    return Document(title.strip() or _usual_title(project), byline, logo, written, paper_of(project))


def write_ahead(project: Project, progress: Progress) -> None:
    """Work out what the report says of the log alone. It is remembered, so `document_of` is then quick."""
    for name, write in (("data", data), ("evidence", sections.checks)):
        if name in chosen_sections(project):
            list(write(project, progress))


def _usual_title(project: Project) -> str:
    subject = project.model.name if project.model else ""
    if project.log:
        subject = Path(project.log.name).stem
    return f"Queue study: {subject}" if subject else "Queue study"
