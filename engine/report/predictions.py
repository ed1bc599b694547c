"""The report's section on waits and scenarios."""

from collections.abc import Iterator

from engine.model.weekdays import FULL_NAMES, alike, weekdays_text
from engine.prediction import ScenarioComparison, Waits
from engine.prediction.plots import weekdays_figure
from engine.prediction.waits import COUNTING
from engine.prediction.wording import worst_weekday_text
from engine.project import Project
from engine.project.analyses.comparison import COMPARISON, comparison_table
from engine.project.analyses.waits import WAITS, waits_table, weekday_waits_table
from engine.project.tables import Cell, Sheet
from engine.report.document import Block, Figures, Text
from engine.report.wording import at, for_the_client, if_outdated

# A table by weekday of fewer days than this would show single days, and pass them off as a pattern.
_FEWEST_OF_EACH_WEEKDAY = 3


def predictions(project: Project) -> Iterator[Block]:
    if project.waits:
        waits = project.waits.value
        yield from if_outdated(project, "waits")
        days = f" on {FULL_NAMES[waits.weekday]}s" if waits.weekday else ""
        days = ", over all weekdays," if len(waits.by_weekday) > 1 else days
        yield Text(f"These are the waits{at(project, waits.station)}{days} by time of arrival. {COUNTING}")
        yield Text(" ".join(for_the_client(waits.warnings)), "small")
        yield Figures(WAITS.figures(waits))
        yield waits_table(waits).without("SD", "Customers")
        yield from _waits_by_weekday(waits)
    if project.comparison:
        found = project.comparison.value
        yield Text("What if", "heading")
        yield from if_outdated(project, "comparison")
        yield Text(f"{COMPARISON.headline(found)}. Changes are from '{found.names[0]}'.")
        if findings := for_the_client(found.warnings):
            yield Text(" ".join(findings), "small")
        yield from COMPARISON.tables(found)
        yield from _changes_by_weekday(found)


def _waits_by_weekday(waits: Waits) -> Iterator[Block]:
    days = sorted(int(own.days.max()) for own in waits.by_weekday.values())
    if len(days) < 2 or days[len(days) // 2] < _FEWEST_OF_EACH_WEEKDAY:
        return
    each = f"{days[0]:,}" if days[0] == days[-1] else f"{days[0]:,} to {days[-1]:,}"
    words = f"Each column of mean waits is from {each} days. A blank is a time at which nobody comes."
    yield Figures([weekdays_figure(waits)])
    yield Text(f"{worst_weekday_text(waits)} {words}".strip())
    yield weekday_waits_table(waits)


def _changes_by_weekday(found: ScenarioComparison) -> Iterator[Block]:
    """Yield a table for each scenario after the first, of its first output (the mean wait) by weekday."""
    for place in range(1, len(found.names)) if found.by_weekday else ():
        tables = {day: comparison_table(own, [place]) for day, own in found.by_weekday.items()}
        cells = {day: table.rows[0][1:] for day, table in tables.items()}
        rows: list[list[Cell]] = [[weekdays_text(days), *own] for days, own in alike(cells)]
        whole = comparison_table(found, [place])
        yield Sheet(f"{found.names[place]} by weekday", [str(whole.rows[0][0]), *whole.header[1:]], rows)
