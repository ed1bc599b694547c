"""Deciding what a table is: a known layout, a report of totals, or columns to be guessed."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from engine.cautions import Caution
from engine.errors import QueueLensError, choices
from engine.logs.callers import with_caller
from engine.logs.column_profiles import ColumnProfile, profiles_of
from engine.logs.layout_files import LayoutFile, layout_files, read_layout
from engine.logs.recipe import Recipe, Role
from engine.logs.registry import Layout, formats, layout_of
from engine.logs.reshaping import CELLS_ARE_COUNTS
from engine.logs.role_checks import first_fault
from engine.logs.roles import guessed
from engine.logs.shared_roles import with_call, with_direction
from engine.logs.table import Table
from engine.logs.total_roles import guess_totals, says_totals
from engine.logs.vendors import Vendor

__all__ = ["Recognised", "layout_names", "recognise"]


@dataclass(frozen=True)
class Recognised:
    """`refuted` has a sentence for each guess that the data ruled out."""

    roles: dict[Role, str]
    layout: Layout | None = None
    refuted: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def layout_names() -> list[str]:
    own = [known.title for known in formats() if isinstance(known, Layout) and known.title]
    return sorted({*own, *(found.name for found in layout_files() if isinstance(found, LayoutFile))}, key=str.casefold)


def recognise(table: Table, recipe: Recipe) -> Recognised:
    """Return each role's column: the recipe's choice, or else the known layout's, or else a guess."""
    given, wanted = recipe.map, recipe.layout
    coded = layout_of(table) if wanted != "" else None
    if coded and (wanted is None or wanted.casefold() == coded.title.casefold()):
        return Recognised(with_caller(table, coded.roles(table, given), given), coded)
    profiles, found = profiles_of(table), list(layout_files())
    warnings = [str(error) for error in found if isinstance(error, QueueLensError)]
    files = [own for own in found if isinstance(own, LayoutFile)]
    for vendor in _vendors(table, profiles, files, wanted):
        roles = vendor.roles(given)
        fault = None if wanted or says_totals(roles) else first_fault(roles, profiles, given, only_stamps=True)
        if fault is None:
            return Recognised(_with_the_rest(table, roles, given, profiles, vendor), vendor.layout, (), tuple(warnings))
        warnings.append(f"The columns are named as in {vendor.file.name}, but {fault.text} So they are guessed.")
    expects_totals = bool(recipe.totals_every) or any(note.endswith(CELLS_ARE_COUNTS) for note in table.notes)
    if totals := guess_totals(table, given, profiles, expects_totals):
        return Recognised(totals, warnings=tuple(warnings))
    if given.keys() & {"arrival", "start"} and "offered" not in given and guess_totals(table, {}, profiles):
        finding = "This looks like a report of totals, but its columns have the roles of a log of visits."
        warnings.append(Caution(finding, "If a row totals an interval, choose its column of those offered."))
    roles, faults = guessed(table, given, profiles)
    refuted = tuple(fault.text for fault in faults)
    return Recognised(_with_the_rest(table, roles, given, profiles, None), None, refuted, tuple(warnings))


def _with_the_rest(
    table: Table,
    roles: dict[Role, str],
    given: Mapping[Role, str],
    profiles: Mapping[str, ColumnProfile],
    vendor: Vendor | None,
) -> dict[Role, str]:
    if says_totals(roles) or "queue_length" in roles:
        return roles
    roles = with_caller(table, roles, given)
    return roles if vendor else with_call(with_direction(roles, given, profiles), given, profiles)


def _vendors(
    table: Table, profiles: Mapping[str, ColumnProfile], files: list[LayoutFile], wanted: str | None
) -> list[Vendor]:
    if not wanted:
        return [] if wanted == "" else [own for file in files if (own := Vendor(file, table, profiles)).is_recognised]
    named = [file for file in files if file.name.casefold() == wanted.casefold()]
    if not named and wanted.lower().endswith(".json"):
        named = [read_layout(Path(wanted))]
    if not named and wanted.casefold() not in map(str.casefold, layout_names()):
        raise QueueLensError(f"There is no layout '{wanted}'. {choices(wanted, layout_names(), 30)}", "layout")
    vendors = [Vendor(file, table, profiles) for file in named]
    if not any(vendor.is_recognised for vendor in vendors):
        lacking = f": it has no column '{vendors[0].lacking[0]}'" if vendors and vendors[0].lacking else ""
        message = f"'{table.name}' is not in the layout {wanted}{lacking}. Choose another, or let it be guessed."
        raise QueueLensError(message, "layout")
    return [vendor for vendor in vendors if vendor.is_recognised]
