"""The options that several commands share."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from engine.errors import QueueLensError, choices
from engine.logs import Log, Recipe, read_log, read_recipe
from engine.logs.formats.json_records import is_a_model_file
from engine.logs.recipe import ROLES
from engine.model import read_model
from engine.model.problems import MOST_SERVERS
from engine.model.units import unit_named
from engine.progress import Progress
from engine.project.project import SUFFIX, Project
from engine.project.typed import parse_number, whole

_PLAIN = (
    *("encoding", "header_row", "date_order", "decimal", "time_zone"),
    *("window", "hide_abandons_within", "call_backs", "layout", "totals_every", "handle_time", "open_hours"),
)
_LISTS = ("sheets", "abandoned", "where")
_COMMA_LISTS = ("weekdays", "skip_days", "drop")


def add_simulation_options(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=1, help="the same seed gives the same result (default: 1)")
    parser.add_argument("--threads", type=int, metavar="N", help="default: one for each core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run the replications on this Dask cluster")


def add_weekday_option(parser: ArgumentParser) -> None:
    parser.add_argument("--weekday", metavar="DAY", help="only this one, such as mon (default: the whole week)")


def add_log_options(parser: ArgumentParser, files: bool = True) -> None:
    if files:
        parser.add_argument("logs", nargs="+", metavar="LOG", help="several files are read as one log")
    add = parser.add_argument_group("reading the log", "What is not given is guessed, and reported.").add_argument
    add("--map", action="append", metavar="ROLE=COLUMN", help=f"roles: {', '.join(ROLES)}")
    add("--abandoned", action="append", metavar="VALUE", help="the outcome that means 'gave up'")
    add("--time-unit", metavar="U", help="the unit of plain numbers: s, min or h")
    add("--date-order", type=str.lower, choices=("dmy", "mdy", "ymd"))
    add(
        "--time-zone",
        metavar="ZONE",
        help="the site's, such as Europe/Berlin, for Unix times and clock changes",
    )
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, a point or a comma")
    add("--sheet", dest="sheets", action="append", metavar="NAME", help="default: all with the same columns")
    add("--encoding", metavar="NAME", help="such as utf-8 or cp1250")
    add("--separator", metavar="CHARACTER", help="'tab' for a tab")
    add("--header-row", type=int, metavar="N", help="0 if there is no header")
    add("--where", action="append", metavar="COLUMN=VALUE", help="rows to keep; also COLUMN!=VALUE")
    add("--call-backs", metavar="COLUMN=VALUE", help="visits that the site itself began; '' for none")
    add("--window", metavar="09:00-11:00", help="the time to analyse")
    add("--weekdays", action="append", metavar="sun,mon")
    add("--skip-days", action="append", metavar="2024-12-24,2024-12-31", help="days to leave out")
    add("--drop", action="append", metavar="KIND", help="leave out duplicates, outliers or early_starts")
    add("--hide-abandons-within", metavar="15s", help="treat those who gave up so soon as unseen balks")
    add("--layout", metavar="NAME", help="a vendor's, or a layout's .json file; '' for none")
    add("--totals-every", metavar="30min", help="for totals: the length of a row's interval")
    add("--handle-time", metavar="5min", help="for totals: the mean time that a customer takes a server")
    add("--open-hours", metavar="08:00-18:00", help="for totals by day or month: when the customers came")
    add("--recipe", metavar="FILE", help="all of these, as the import wizard saves them; flags override it")


def recipe_from(options: Namespace) -> Recipe:
    recipe = read_recipe(options.recipe) if options.recipe else Recipe()
    given: dict[str, Any] = {name: getattr(options, name) for name in (*_PLAIN, *_LISTS)}
    for name in _COMMA_LISTS:
        if texts := getattr(options, name):
            given[name] = [part.strip() for text in texts for part in text.split(",") if part.strip()]
    if options.separator:
        given["separator"] = "\t" if options.separator.lower() in ("tab", "\\t") else options.separator
    if options.time_unit:
        given["time_unit"] = unit_named(options.time_unit)
        if given["time_unit"] is None:
            raise QueueLensError(f"'{options.time_unit}' is not a unit of time. Choose from: s, min, h.")
    given["map"] = {**recipe.map, **dict(map(_role_and_column, options.map or ()))}
    return recipe.replace(**{name: value for name, value in given.items() if value is not None})


def log_from(options: Namespace, progress: Progress) -> Log:
    return read_log(options.logs, recipe_from(options), progress)


def project_from(options: Namespace, progress: Progress) -> Project:
    """Return the project that the first file is, or a new one with that model or that log."""
    from engine.project import read_project  # It loads every analysis.

    first = options.logs[0]
    suffix = Path(first).suffix.lower()
    if suffix == SUFFIX:
        return read_project(first)
    return Project(model=read_model(first)) if is_a_model_file(first) else Project(log=log_from(options, progress))


def share_from(text: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise QueueLensError(f"'{text}' is not a share. Write it like 0.9 or 90%.") from None


def _role_and_column(text: str) -> tuple[str, str]:
    role, equals, column = text.partition("=")
    if not equals:
        raise QueueLensError(f"'{text}' does not give a column its role. Write it like --map arrival=COLUMN.")
    if role.strip().lower() not in ROLES:
        raise QueueLensError(f"'{role}' is not a role. {choices(role, ROLES)}")
    return role.strip().lower(), column.strip()


def add_redial_option(parser: ArgumentParser) -> None:
    text = "the share of those lost who try again, such as 40%% (default: as the log shows)"
    parser.add_argument("--redial", metavar="SHARE", help=text)


def redial_from(options: Namespace) -> float | None:
    share = parse_number(options.redial or "")
    if share is not None:
        from engine.inference.study import require_a_share  # It loads the simulator, which a forecast can spare.

        require_a_share(share)
    return share


def server_count(text: str) -> int:
    """Read the value of --servers."""
    count = whole(text)
    if not 1 <= count <= MOST_SERVERS:
        raise QueueLensError(f"There cannot be {count:,} servers. Give 1 to {MOST_SERVERS:,}.", "servers")
    return count
