"""The editor's commands. Each is one undoable edit of the project."""

import json
from collections.abc import Collection
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QGuiApplication

from engine import QueueLensError
from engine.model import Model, editing, model_from_dict, model_to_dict
from engine.model.diagram import COLUMN, ROW, lay_out
from engine.model.editing import Link, key_of, nodes_of
from engine.model.problems import MOST_STATIONS
from engine.model.storage import parse_json
from engine.model.week_editing import has_weekday_rows
from gui.model.scene import Positions
from gui.workspace import Workspace


class Editor(QObject):
    """`select` names the nodes to select once the edit has been shown.

    `weekday_shown` is the weekday whose rates or servers the inspector shows, or None for the usual ones.
    """

    select = Signal(list)
    renaming = Signal(str, str)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self._laid_out: tuple[Model | None, Positions] = (None, {})
        self.weekday_shown: str | None = None

    @property
    def model(self) -> Model:
        project = self._workspace.project
        return project.model or editing.empty_model(project.log.time_unit if project.log else "min")

    @property
    def observed(self) -> str | None:
        return self._workspace.project.station if self._workspace.project.uses_model else None

    @property
    def positions(self) -> Positions:
        """A node that was never placed is where the automatic layout puts it."""
        model, placed = self.model, self._workspace.project.positions
        keys = nodes_of(model)
        if not keys.keys() <= placed.keys() and self._laid_out[0] is not model:
            self._laid_out = model, lay_out(model)
        return {key: placed.get(key) or self._laid_out[1][key] for key in keys}

    def add(self, kind: str, place: tuple[float, float] | None = None) -> None:
        node, positions = editing.new_node(self.model, kind), self.positions
        if place is None:
            place = max(positions.values(), default=(-COLUMN, 0))
            place = (
                (min(positions.values(), default=(0, 0))[0], 0) if kind == "source" else (place[0] + COLUMN, place[1])
            )
            while any(abs(x - place[0]) < 190 and abs(y - place[1]) < 100 for x, y in positions.values()):
                place = place[0], place[1] + ROW
        self._edit(f"add a {kind}", editing.with_nodes(self.model, [node]), {**positions, key_of(node): place})
        self.select.emit([key_of(node)])

    def move(self, places: Positions) -> None:
        if (after := {**self.positions, **places}) != self.positions:
            self._workspace.edit("move", positions=after)

    def arrange(self) -> None:
        self._workspace.edit("lay out", positions=lay_out(self.model))

    def link(self, origin: str, station: str) -> None:
        self._edit("connect", editing.connected(self.model, origin, station))

    def set_probability(self, link: Link, probability: float) -> None:
        self._edit("set a probability", editing.with_probability(self.model, link, probability))

    def change(self, key: str, **changes: Any) -> None:
        """Raises the product's error, and changes nothing, if a value is not allowed."""
        model, positions, extra = editing.changed(self.model, key, **changes), dict(self.positions), {}
        if "name" in changes and (renamed := f"{key.partition(':')[0]}:{changes['name']}") != key:
            positions[renamed] = positions[key]
            extra = {"station": changes["name"]} if key == f"station:{self.observed}" else {}
            self.renaming.emit(key, renamed)
        self._edit(f"set {next(iter(changes)).replace('_', ' ')}", model, positions, **extra)

    def replace_model(self, title: str, model: Model) -> None:
        self._edit(title, model)

    def observe(self, station: str | None) -> None:
        changes = {"station": station} if station else {}
        self._workspace.edit("mark the observed station", uses_model=station is not None, **changes)

    def remove(self, keys: Collection[str], links: Collection[Link] = ()) -> None:
        extra = {"uses_model": False} if f"station:{self.observed}" in keys else {}
        self._edit("delete", editing.without(self.model, keys, links), None, **extra)

    def copy(self, keys: Collection[str]) -> None:
        if keys:
            part = editing.without(self.model, nodes_of(self.model).keys() - set(keys))
            places = {key: place for key, place in self.positions.items() if key in keys}
            QGuiApplication.clipboard().setText(json.dumps({"model": model_to_dict(part), "positions": places}))

    def paste(self) -> None:
        """Nodes copied here, or the text of a whole model file."""
        try:
            data = parse_json(QGuiApplication.clipboard().text(), "the clipboard")
            part = model_from_dict(data.get("model", data))
            places = lay_out(part) | {key: (float(x), float(y)) for key, (x, y) in data.get("positions", {}).items()}
        except (QueueLensError, AttributeError, TypeError, ValueError):
            self._workspace.failed.emit("The clipboard holds no part of a model. Select some nodes, and copy them.")
            return
        model, keys = editing.pasted(self.model, part)
        positions, shift = self.positions, 0
        while any((x + shift, y + shift) in positions.values() for x, y in places.values()):
            shift += 40
        copies = {new: (places[old][0] + shift, places[old][1] + shift) for old, new in keys.items()}
        self._edit("paste", model, {**positions, **copies})
        self.select.emit(list(copies))
        if has_weekday_rows(part) and not model.run.week:
            self._workspace.failed.emit(
                "This model has no week, so only the usual rates and servers were pasted. "
                "To keep each weekday's own, undo, tick 'Days differ by weekday', and paste again."
            )

    def _edit(self, title: str, model: Model, positions: Positions | None = None, **more: Any) -> None:
        if max(len(model.stations), len(model.sources)) > max(MOST_STATIONS, len(nodes_of(self.model))):
            self._workspace.failed.emit(f"A model has at most {MOST_STATIONS:,} stations. Merge some.")
        elif model != self.model:
            keys = nodes_of(model)
            places = {key: place for key, place in (positions or self.positions).items() if key in keys}
            self._workspace.edit(title, model=model, positions=places, **more)
