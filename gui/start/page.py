"""The first screen: a log, a recent project or an example."""

from functools import partial

from PySide6.QtWidgets import QFrame

from engine.project.examples import EXAMPLES
from gui import settings
from gui.autosave import Leftover, leftovers
from gui.theme import GAP, MARGIN
from gui.widgets.basics import button, card, clear, column, holder, label, row, scrolled
from gui.widgets.page import Page
from gui.workspace import Workspace


class StartPage(Page):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._recent, self._leftovers = column(), column()
        wants = workspace.action_wanted.emit
        self.open_log = button("Open a log…", partial(wants, "import"), role="primary")
        begin = column(
            label("Start from a log", "heading"),
            label(
                "A CSV file, a workbook, an Asterisk queue log or an XES file. You can also drop it here.",
                "muted",
                True,
            ),
            row(
                self.open_log,
                button("Paste rows", partial(wants, "paste"), "Rows copied from a spreadsheet", symbol="content-paste"),
                button("Draw a model", partial(workspace.page_wanted.emit, "Model"), symbol="sitemap-outline"),
                button("Open a project…", partial(wants, "open"), symbol="folder-open-outline"),
                None,
            ),
        )
        self.examples = {
            name: button("Open", partial(workspace.example_wanted.emit, name), f"Open the example: {example.title}")
            for name, example in EXAMPLES.items()
        }
        contents = holder(
            column(
                label("QueueLens", "title"),
                label("A queue's log records only those who stayed. Find out how many really came.", "muted", True),
                self._leftovers,
                card(begin),
                label("Examples, simulated by QueueLens", "heading"),
                *(
                    row(*((self._example(name), 1) for name in list(EXAMPLES)[first : first + 3]))
                    for first in range(0, len(EXAMPLES), 3)
                ),
                self._recent,
                None,
                gap=MARGIN - 2,
                margin=MARGIN,
            )
        )
        contents.setMaximumWidth(900)
        self.show_instead(scrolled(holder(row(None, (contents, 100), None, margin=MARGIN))))

    def refresh(self) -> None:
        clear(self._recent)
        clear(self._leftovers)
        if paths := settings.recent_files()[:5]:
            self._recent.addWidget(label("Recent projects", "heading"))
        for path in paths:
            opener = button(path.stem[:50].replace("&", "&&"), partial(self.workspace.file_wanted.emit, str(path)))
            self._recent.addLayout(row(opener, (label(str(path.parent), "muted", wrap=True), 1)))
        for leftover in leftovers():
            text = f"QueueLens closed with unsaved work on '{leftover.name}', from {leftover.when:%d %B, %H:%M}."
            recover = button("Recover", partial(self.workspace.recovery_wanted.emit, leftover), role="primary")
            discard = button("Discard", partial(self._discard, leftover))
            self._leftovers.addLayout(row((label(text, "warning", wrap=True), 1), recover, discard))

    def _example(self, name: str) -> QFrame:
        example = EXAMPLES[name]
        words = label(example.title, "heading"), label(example.summary, "muted", wrap=True)
        return card(column(*words, None, row(self.examples[name], None), gap=GAP))

    def _discard(self, leftover: Leftover) -> None:
        leftover.discard()
        self.refresh()
