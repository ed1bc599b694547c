"""The candidate table, and the edits that it allows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QAbstractItemView, QWidget

from engine import QueueLensError
from engine.inference import Candidate, Inference, Ranking
from engine.inference.candidates import INPUTS, parse_input, require_few_enough
from engine.model import Distribution
from engine.project.analyses.demand import CANDIDATE_TIPS, candidates_table, in_words
from engine.project.analyses.demand import INPUT_TITLES as TITLES
from gui.widgets.basics import Message, column
from gui.widgets.table import Field, Table, counts, numbers
from gui.workspace import Workspace

TIPS = {name: CANDIDATE_TIPS[title] for name, title in TITLES.items()}
_LONGEST_TYPED = 21


class CandidateTable(QWidget):
    """Rows are numbered from 1 in the order of the project's candidates, and the plots use those numbers."""

    chosen = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.shown: Sequence[Candidate] = ()
        self._editable = True
        self.table, self.error = Table("Candidates"), Message()
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.edited.connect(self._edit)
        self.table.pasted.connect(self._paste)
        self.table.delete_pressed.connect(self.remove)
        self.table.row_chosen.connect(self.chosen)
        self.setLayout(column(self.table, self.error))

    @property
    def current(self) -> Candidate | None:
        return next((self.shown[row] for row in self.table.chosen_rows), None)

    def show_candidates(
        self,
        candidates: Sequence[Candidate],
        ranking: Ranking | None,
        result: Inference | None,
        editable: bool,
        unit: str,
    ) -> None:
        """While the work goes on, there may be a ranking and no result."""
        self.shown, self._editable = candidates, editable
        table = candidates_table(candidates, ranking, result, describe=lambda _: "")
        verdicts, scores = [str(word) for word in table.column("Verdict")], np.array(table.column("Score"), float)
        origins = {found: f"From the search: {name}" for name, found in result.estimate.tried} if result else {}
        why_unranked = dict(zip(ranking.candidates, ranking.failures, strict=True)) if ranking else {}
        failures = [why_unranked.get(candidate, "") for candidate in candidates]
        tones = {"best": "good", "closest": "warning", "ruled out": "muted"}
        fields = [
            replace(counts("No.", np.arange(len(candidates)) + 1), remark=lambda row: origins.get(candidates[row], "")),
            Field("Verdict", verdicts, tip=table.tips["Verdict"], tone=lambda row: tones.get(verdicts[row], "")),
            *(self._input_field(name, unit) for name in INPUTS),
            Field("Score", scores, _score_text, table.tips["Score"], numeric=True),
            replace(numbers("MAPE %", table.column("MAPE %"), tip=table.tips["MAPE %"]), remark=failures.__getitem__),
            replace(counts("Count", table.column("Count"), table.tips["Count"]), remark=failures.__getitem__),
        ]
        order = np.argsort(scores, kind="stable")
        self.table.show_fields(fields, order, verdicts.index("best") if "best" in verdicts else None)

    def add(self, start: Candidate) -> None:
        candidates = self._workspace.project.candidates
        self.replace_all("add a candidate", (*candidates, self.current or start), unique=False)
        self.table.choose_row(len(candidates), 2)
        self.table.scrollTo(self.table.currentIndex())
        self.table.edit(self.table.currentIndex())

    def remove(self) -> None:
        if self._editable:
            gone = set(self.table.chosen_rows)
            self.table.clearSelection()
            self.replace_all("remove candidates", [c for row, c in enumerate(self.shown) if row not in gone], False)

    def replace_all(self, title: str, candidates: Sequence[Candidate], unique: bool = True) -> None:
        try:
            require_few_enough(len(candidates))
            self._workspace.edit(title, candidates=tuple(dict.fromkeys(candidates) if unique else candidates))
            self.error.say()
        except QueueLensError as error:
            self.error.say(error)

    def _input_field(self, name: str, unit: str) -> Field:
        values: list[Distribution | None] = [getattr(candidate, name) for candidate in self.shown]
        texts = _texts(name, dict.fromkeys(values), unit)
        # Sorted by mean, since as text exp(10) would come before exp(9).
        ranks = sorted(texts, key=lambda value: (value.mean if value else np.inf, texts[value]))
        keys = {value: rank for rank, value in enumerate(ranks)}
        typed = (lambda row: str(values[row] or "none")) if self._editable else None
        field = Field(TITLES[name], [keys[v] for v in values], lambda key: texts[ranks[key]], TIPS[name], typed=typed)
        return replace(field, remark=lambda row: str(values[row] or "none")[:600])

    def _edit(self, row: int, column: int, text: str) -> None:
        name, candidates = INPUTS[column - 2], list(self._workspace.project.candidates)
        try:
            candidates[row] = replace(candidates[row], **{name: parse_input(name, text)})  # type: ignore[arg-type]
        except QueueLensError as error:
            self.error.say(f"Candidate {row + 1}, {TITLES[name]}: {error}")
        else:
            self.replace_all("edit a candidate", candidates, unique=False)

    def _paste(self, rows: list[list[str]]) -> None:
        """Each row has up to three distributions. Rows copied from this table have two cells before them."""
        pasted = []
        for number, cells in enumerate(rows, 1):
            if cells[0].isdigit() or cells[0] == "No.":
                cells = cells[1 if "(" in "".join(cells[1:2]) else 2 :]
            try:
                if number > 1 or "(" in "".join(cells[:1]):
                    pasted.append(Candidate(*(cells[:3] or [""])))  # type: ignore[arg-type]
            except QueueLensError as error:
                self.error.say(f"Nothing was pasted. In row {number}: {error}")
                return
        if not pasted:
            self.error.say("Nothing was pasted. Each row needs a distribution of arrivals, such as exp(1.3).")
        elif self._editable:
            self.replace_all("paste candidates", [*self._workspace.project.candidates, *pasted])


def _score_text(score: float) -> str:
    return "–" if np.isnan(score) else "9,999+" if score >= 1e4 else f"{score:,.{int(score < 100)}f}"


def _texts(name: str, values: Iterable[Distribution | None], unit: str) -> dict[Distribution | None, str]:
    """Short ones are shown as they were typed. If any is a table or has a fit's many digits, all are put in words."""
    typed = {value: str(value or "none") for value in values}
    if all(len(text) <= _LONGEST_TYPED and not re.search(r"[1-9](\.?\d){3}", text) for text in typed.values()):
        return typed
    return {value: in_words(name, value, unit) for value in typed}
