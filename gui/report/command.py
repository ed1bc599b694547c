"""`report`: write the client's report, with no display."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from engine import Progress, QueueLensError
from engine.cli.options import add_log_options, add_simulation_options, project_from
from engine.cli.output import print_json, print_notes, progress_bar
from engine.errors import choices
from engine.files import refuse_to_overwrite, require_writable
from engine.model import read_model
from engine.project import Project, write_project
from engine.project.completion import completed
from engine.project.project import SUFFIX
from engine.report.contents import all_sections, document_of, write_ahead
from engine.report.document import PAPERS, Text
from gui.application import offscreen_application


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("logs", nargs="+", metavar="PROJECT|MODEL|LOG")
    add("--out", action="append", required=True, metavar="FILE", help=".pdf, .docx, .html, .xlsx or .qlens; repeat it")
    add("--model", metavar="FILE", help="for a log; by default one is built from it")
    add("--station", metavar="NAME")
    for name in ("title", "client", "notes"):
        add(f"--{name}", metavar="TEXT")
    add("--logo", metavar="FILE")
    add("--paper", type=str.lower, choices=list(PAPERS), help="for PDF and Word (default: the project's, or a4)")
    add("--sections", metavar="NAME,...", help=", ".join(all_sections()))
    add("--target", help="for staffing (default: 80%% within 20s)")
    add("--value", type=float, metavar="AMOUNT", help="what a customer is worth")
    add("--as-is", action="store_true", help="work nothing out, and mark what is outdated")
    add_simulation_options(parser)
    parser.set_defaults(seed=None)
    add_log_options(parser, files=False)


def run(options: Namespace) -> None:
    offscreen_application()
    from gui.report.printing import KINDS, write_report

    paths = list(map(Path, options.out))
    for path in paths:
        if path.suffix.lower() not in (*KINDS, SUFFIX):
            raise QueueLensError(
                f"'{path.name}' is not a kind of report. End its name in {', '.join(KINDS)} or {SUFFIX}."
            )
        refuse_to_overwrite(path, options.logs)
        require_writable(path)
    with progress_bar() as progress:
        project = _project(options, progress)
        project, failures = (project, []) if options.as_is else completed(project, progress, write_ahead)
        document = document_of(project, progress)
        for path in paths:
            if path.suffix.lower() == SUFFIX:
                write_project(project, path)
            else:
                write_report(document, path, progress)
    summary = [
        block.text
        for part in document.sections[:1]
        for block in part.blocks
        if isinstance(block, Text) and block.role in ("lead", "warning", "body") and block.text
    ]
    if options.json:
        print_json({"files": options.out, "summary": summary, "warnings": failures})
        return
    print(f"Wrote {', '.join(options.out)}.")
    print_notes(document.title, summary)
    print_notes("Warnings", failures)


def _project(options: Namespace, progress: Progress) -> Project:
    from gui.report.logos import read_logo

    project = project_from(options, progress)
    if options.model:
        project = replace(project, model=read_model(options.model), uses_model=True)
    if options.station:
        _require_station(project, options.station)
    if options.value is not None and not 0 <= options.value < 1e12:
        raise QueueLensError(f"A customer cannot be worth {options.value:g}. Give an amount of 0 or more.")
    tools = {f"report.{name}": getattr(options, name) for name in ("title", "client", "notes", "paper")}
    tools |= {"plan.target": options.target, "report.logo": options.logo and read_logo(Path(options.logo))}
    tools |= dict.fromkeys(("plan.station", "waits.station"), options.station)
    if options.sections:
        sections = all_sections()
        wanted = [name.strip().lower() for name in options.sections.split(",")]
        for name in set(wanted) - set(sections):
            raise QueueLensError(f"'{name}' is not a section. {choices(name, sections)}")
        tools["report.without"] = " ".join(name for name in sections if name not in wanted)
    given = {"value_per_customer": options.value, "seed": options.seed, "station": options.station}
    tools = {**project.tools, **{key: text for key, text in tools.items() if text is not None}}
    return replace(project, tools=tools, **{name: value for name, value in given.items() if value is not None})


def _require_station(project: Project, name: str) -> None:
    """An analysis takes the first station in place of one that is gone, which would hide a mistyped name."""
    in_the_model = [station.name for station in project.model.stations] if project.model else []
    known = list(dict.fromkeys(filter(None, [*in_the_model, *(project.log.stations if project.log else ())])))
    if known and name not in known:
        raise QueueLensError(f"There is no station '{name}'. {choices(name, known)}")
