"""Reading a queue's log, and rebuilding the queue from it."""

from engine.logs import formats  # noqa: F401  Importing it registers the formats.
from engine.logs.log import Finding, Log
from engine.logs.reading import read_log
from engine.logs.recipe import Recipe, read_recipe, write_recipe
from engine.logs.selection import select
from engine.logs.summary import Summary, summarise
from engine.logs.table import Pasted
from engine.logs.timeline import Timeline, timeline_of
from engine.logs.writing import write_log, write_visits

__all__ = [
    "Finding",
    "Log",
    "Pasted",
    "Recipe",
    "Summary",
    "Timeline",
    "read_log",
    "read_recipe",
    "select",
    "summarise",
    "timeline_of",
    "write_log",
    "write_recipe",
    "write_visits",
]
