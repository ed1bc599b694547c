"""The wizard's steps. Each shows a part of the recipe, and sends back the fields that the user changes."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from engine.logs import Recipe
from engine.logs.cells import to_text
from engine.logs.recipe import Role
from engine.logs.table import Table as RawTable
from gui.data.overview import Overview, QualityView, QueuePlot
from gui.theme import MARGIN
from gui.widgets.basics import Choice, Count, button, clear, column, explained, holder, label, row, split, tool
from gui.widgets.selection import SelectionBar
from gui.widgets.table import Field, Table, counts

_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk")
_DROPS = {"duplicates": "duplicates", "outliers": "outliers", "early_starts": "starts before arrivals"}


def role_title(role: Role) -> str:
    return {"wrap_up": "Wrap-up", "abandon_wait": "Wait of lost"}.get(role, role.replace("_", " ").capitalize())


def preview_fields(table: RawTable, roles: Mapping[Role, str] | None = None) -> list[Field]:
    names = {name: role_title(role) for role, name in (roles or {}).items()}
    titles = [f"{c.name}\n{names.get(c.name, '').upper()}" if roles is not None else c.name for c in table.columns]
    cells = [Field(title, c.cells, to_text) for title, c in zip(titles[:80], table.columns, strict=False)]
    return [counts("Row\n" if roles is not None else "Row", table.rows), *cells]


class Step(QWidget):
    changed = Signal(dict)

    def choice(self, field: str, options: list[tuple[str, object]]) -> Choice:
        box = Choice(options, lambda value: self.changed.emit({field: value}))
        box.setAccessibleName(field.replace("_", " "))
        return box


class PreviewStep(Step):
    def __init__(self) -> None:
        super().__init__()
        self.sheet, self.encoding, self.separator = (self.choice(n, []) for n in ("sheets", "encoding", "separator"))
        self.header = Count(-1, 10_000, lambda n: self.changed.emit({"header_row": None if n < 0 else n}), "guess")
        self.header.setMinimumWidth(120)
        self.table = Table("Preview", sortable=False)
        self._sheets = holder(row("Sheet", self.sheet))
        self._text = holder(row("Encoding", self.encoding, "Separator", self.separator))
        header = row("Header row", explained(self.header, "0 if the file has no header"))
        self.setLayout(column(row(self._sheets, self._text, header, None, gap=MARGIN), self.table))

    def show_table(self, table: RawTable | None, recipe: Recipe) -> None:
        sheets = table.sheets if table else recipe.sheets
        self._sheets.setVisible(bool(sheets))
        self._text.setVisible(not sheets)
        self.sheet.offer([("all alike", ()), *((name, (name,)) for name in sheets)], recipe.sheets)
        encoding = f"guess ({table.encoding})" if table and not recipe.encoding else "guess"
        self.encoding.offer([(encoding, None), *((name, name) for name in _ENCODINGS)], recipe.encoding)
        found = _SEPARATORS.get(table.separator or "") if table and not recipe.separator else None
        marks = [(f"guess ({found})" if found else "guess", None), *((n, mark) for mark, n in _SEPARATORS.items())]
        self.separator.offer(marks, recipe.separator)
        self.header.setSpecialValueText(f"guess ({table.header_row or 'none'})" if table else "guess")
        self.header.show_value(-1 if recipe.header_row is None else recipe.header_row)
        self.table.show_fields(preview_fields(table) if table else [])


class FiltersStep(Step):
    def __init__(self) -> None:
        super().__init__()
        self._recipe = Recipe()
        self._words: Mapping[str, list[str]] = {}
        self.column = Choice(on_choice=lambda _: self._offer_values())
        self.test, self.value = Choice([("is not", "!="), ("is", "=")]), Choice()
        self.value.setEditable(True)
        self.value.setMinimumWidth(160)
        for box, name in ((self.column, "Column"), (self.test, "Test"), (self.value, "Value")):
            box.setAccessibleName(name)
        self.add = button("Add the filter", self._add)
        self.mark = button(
            "Mark as call-backs",
            lambda: self.changed.emit({"call_backs": self._condition}),
            "Visits that the site itself began when it was quiet. They count as demand, but say nothing of balking",
        )
        self._filters = column(gap=2)
        self.selection = SelectionBar(stacked=True)
        self.selection.changed.connect(lambda recipe: self.changed.emit(dict(recipe)))
        self.setLayout(
            column(
                label("Rows to keep", "heading"),
                row(self.column, self.test, self.value, self.add, self.mark, None),
                self._filters,
                label("Days and hours to study", "heading"),
                label("These can also be changed later, on the Data page.", "muted"),
                self.selection,
                None,
                gap=MARGIN - 4,
            )
        )

    def show_filters(self, words: Mapping[str, list[str]], recipe: Recipe, call_backs: str | None) -> None:
        self._recipe, self._words = recipe, words
        useful = next((name for name, values in words.items() if 1 < len(values) < 12), None)
        self.column.offer([(name, name) for name in words], self.column.value or useful)
        self._offer_values()
        clear(self._filters)
        for text in recipe.where:
            others = [other for other in recipe.where if other != text]
            remove = tool("close", partial(self.changed.emit, {"where": others}), "Remove this filter")
            self._filters.addLayout(row(remove, _in_words(text), None))
        if call_backs:
            remove = tool("close", partial(self.changed.emit, {"call_backs": ""}), "Count these as ordinary arrivals")
            self._filters.addLayout(row(remove, f"Kept as call-backs: {_in_words(call_backs)}", None))

    def _offer_values(self) -> None:
        self.value.offer([(word, word) for word in self._words.get(self.column.value, [])], self.value.value)

    @property
    def _condition(self) -> str:
        return f"{self.column.value}{self.test.value}{self.value.currentText()}"

    def _add(self) -> None:
        self.changed.emit({"where": list(dict.fromkeys([*self._recipe.where, self._condition]))})


def _in_words(condition: str) -> str:
    return condition.replace("!=", " is not ", 1).replace("=", " is ", 1)


class QualityStep(Step):
    def __init__(self) -> None:
        super().__init__()
        self.queue, self.quality = QueuePlot(), QualityView()
        self.drops = {kind: QCheckBox(f"Leave out {name}") for kind, name in _DROPS.items()}
        for box in self.drops.values():
            box.clicked.connect(
                lambda: self.changed.emit({"drop": [k for k, b in self.drops.items() if b.isChecked()]})
            )
        below = holder(column(row(*self.drops.values(), None), (self.quality, 1)))
        self.setLayout(column(split((self.queue, 1), (below, 1), vertical=True)))

    def show_overview(self, overview: Overview) -> None:
        log = overview.log
        self.queue.show_overview(overview)
        self.quality.show_log(log)
        for kind, box in self.drops.items():
            box.setChecked(kind in log.recipe.drop)
            box.setVisible(box.isChecked() or any(finding.kind == kind for finding in log.findings))
