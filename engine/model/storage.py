"""Models to and from JSON."""

import json
from pathlib import Path
from typing import Any

from engine.errors import QueueLensError
from engine.files import PathLike, decode, read_bytes, replacing
from engine.model.fields import checked
from engine.model.network import Model

MOST_MEGABYTES = 50


def model_from_dict(data: Any) -> Model:
    """A model from the content of a model file. See `find_problems` for whether it can run."""
    if isinstance(data, dict) and isinstance(data.get("format"), int):
        # A later format has unknown keys, and its number is the better message.
        empty = {"time_unit": "s", "sources": [], "stations": [], "run": {"length": 1}}
        checked(Model, {**empty, "format": data["format"]})
    model = checked(Model, data)
    for station, written in zip(model.stations, data["stations"] if isinstance(data, dict) else (), strict=False):
        if station.teams and isinstance(written, dict) and "servers" in written:
            raise QueueLensError(
                f"Station '{station.name}' has both servers and teams. Remove one of the two.", "teams"
            )
    return model


def model_to_dict(model: Model) -> dict[str, Any]:
    """The content of the model's file, without the values that are the default."""
    data = {"format": model.format, **model.model_dump(mode="json", exclude_defaults=True)}
    for station, written in zip(model.stations, data["stations"], strict=True):
        full = station.model_dump(mode="json", exclude_none=True, include={"name", "servers", "routing"})
        rest = {key: written.pop(key) for key in list(written) if key not in full}
        written.clear()
        written.update(name=full["name"], **({} if station.teams else {"servers": full["servers"]}), **rest)
        if station.routing:
            written["routing"] = full["routing"]
    for team, written in zip(model.teams, data.get("teams", ()), strict=True):
        written.setdefault("servers", team.servers)
    return data


def read_model(path: PathLike) -> Model:
    if Path(path).suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".xes"):
        raise QueueLensError(f"'{Path(path).name}' is a log, and this needs a model. The `model` command builds one.")
    data = read_json(path)
    try:
        return model_from_dict(data)
    except QueueLensError as error:
        raise QueueLensError(f"In the model '{Path(path).name}': {error}", error.field) from None


def write_model(model: Model, path: PathLike) -> None:
    write_json(model_to_dict(model), path)


def write_json(data: Any, path: PathLike) -> None:
    """Half of a surrogate pair, as a file name in another encoding has, is written as JSON's escape for it."""
    text = json.dumps(data, indent=2, ensure_ascii=False)
    with replacing(path) as stream:
        stream.write(text.encode(errors="backslashreplace") + b"\n")


def read_json(path: PathLike, most_megabytes: int = MOST_MEGABYTES) -> Any:
    return parse_json(decode(read_bytes(path, most_megabytes))[0], Path(path).name)


def parse_json(text: str, name: str) -> Any:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        data: dict[str, Any] = {}
        for key, value in pairs:
            if key in data:
                raise QueueLensError(f"In '{name}', the key '{key}' is given twice in one place. Remove one.")
            data[key] = value
        return data

    try:
        return json.loads(text, object_pairs_hook=once_each)
    except json.JSONDecodeError as error:
        raise QueueLensError(
            f"'{name}' is not valid JSON: at line {error.lineno}, column {error.colno}, "
            f"{error.msg[0].lower()}{error.msg[1:]}. Mend it there, or choose another file."
        ) from None
    except (RecursionError, ValueError):
        raise QueueLensError(f"'{name}' is not JSON that QueueLens can read. Choose another file.") from None
