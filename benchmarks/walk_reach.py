"""Which of the window's controls the random walk has used. `benchmarks.walk` prints it."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QComboBox,
    QDialog,
    QGraphicsView,
    QHeaderView,
    QLineEdit,
    QPlainTextEdit,
    QScrollBar,
    QTabBar,
    QTabWidget,
    QWidget,
)

from gui.widgets.page import Page

_KINDS = (
    *(QAbstractButton, QLineEdit, QPlainTextEdit, QComboBox),
    *(QTabBar, QAbstractItemView, QGraphicsView, QAbstractSlider),
)
# A control that was never used is this many times as likely to be chosen as one that was.
_NOVELTY = 8
_MOST_NAMED = 8


def controls_in(part: QWidget) -> list[QWidget]:
    """The part itself may be one, as when a table fills a tab."""
    return [
        own
        for own in (part, *part.findChildren(QWidget))
        if isinstance(own, _KINDS) and not isinstance(own, QScrollBar)
    ]


class Reach:
    """A control is known by its name and its place, such as 'StaffPage › Shifts', so the count outlives a window."""

    def __init__(self) -> None:
        self._existing: defaultdict[str, set[str]] = defaultdict(set)
        self._uses = Counter[tuple[str, str]]()

    def note_existing(self, part: QWidget) -> None:
        """Note the named controls of a page or a dialog, whether they show or not."""
        for control in controls_in(part):
            if name := _name_of(control):
                self._existing[_place_of(control)].add(name)

    def note_use(self, control: QWidget) -> None:
        self._uses[_place_of(control), _name_of(control)] += 1

    def novelty(self, control: QWidget) -> int:
        name = _name_of(control)
        return _NOVELTY if name and not self._uses[_place_of(control), name] else 1

    def lines(self) -> Iterator[str]:
        used = 0
        for place, names in sorted(self._existing.items()):
            unused = sorted(name for name in names if not self._uses[place, name])
            used += len(names) - len(unused)
            missed = f", not {', '.join(name[:30] for name in unused[:_MOST_NAMED])}" if unused else ""
            yield f"{place}: {len(names) - len(unused)} of {len(names)}{missed}"
        yield f"{used} of {sum(map(len, self._existing.values()))} controls used, in {len(self._existing)} places"


def _name_of(control: QWidget) -> str:
    """Return '' for a part of another control, such as a table's header or a tab bar's arrows."""
    if isinstance(control, QHeaderView) or isinstance(control.parent(), QTabBar):
        return ""
    name = control.accessibleName() or (control.text() if isinstance(control, QAbstractButton) else "")
    return name.partition(":")[0]  # What follows is a value, as in 'Abandonment: 8.5%'.


def _place_of(control: QWidget) -> str:
    ancestors = [control]
    while not isinstance(ancestors[-1], QDialog) and (parent := ancestors[-1].parentWidget()):
        ancestors.append(parent)
    titles = []
    for part, holder in zip(ancestors, ancestors[2:], strict=False):  # A tab's parent is the tab widget's own stack.
        if isinstance(holder, QTabWidget) and (place := holder.indexOf(part)) >= 0:
            titles.append(holder.tabText(place).partition(" (")[0])
    outermost = [own for own in ancestors if isinstance(own, Page | QDialog)][-1]
    return " › ".join([type(outermost).__name__, *reversed(titles)])
