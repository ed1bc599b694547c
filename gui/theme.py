"""One spacing scale, and one colour-blind-safe palette (Okabe and Ito's) in light and dark."""

from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QIcon, QPalette
from PySide6.QtWidgets import QApplication

SMALL, GAP, MARGIN = 4, 8, 16
THEMES = ("system", "light", "dark")


@dataclass(frozen=True)
class Colours:
    window: str
    surface: str
    stripe: str
    line: str
    text: str
    muted: str
    accent: str
    selected: str
    good: str
    warning: str
    bad: str
    series: tuple[str, ...]


LIGHT = Colours(
    *("#f3f5f7", "#ffffff", "#f8f9fb", "#d3d9df", "#1b232c", "#5a6673", "#0072b2", "#d6e9f6"),
    *("#00795a", "#8f5f00", "#b83f00"),
    series=("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7f7f7f"),
)
DARK = Colours(
    *("#1a1e23", "#242a31", "#282f37", "#3d4650", "#e7ebef", "#a0abb7", "#56b4e9", "#24465e"),
    *("#3fd0a3", "#f0b93a", "#ff9460"),
    series=("#56b4e9", "#e69f00", "#2fc49a", "#dd93bc", "#2878ad", "#f07b2e", "#b0b0b0"),
)

_STYLE = """
QLabel[role="headline"] {{ font-size: 19px; font-weight: 600; }}
QLabel[role="title"] {{ font-size: 30px; font-weight: 600; }}
QLabel[role="heading"] {{ font-weight: 600; }}
QLabel[role="muted"] {{ color: {c.muted}; }}
QLabel[role="good"] {{ color: {c.good}; font-weight: 600; }}
QLabel[role="error"], QLabel[role="warning"] {{ background: {c.surface}; padding: 6px 8px; border-left: 3px solid; }}
QLabel[role="error"] {{ color: {c.bad}; border-left-color: {c.bad}; }}
QLabel[role="warning"] {{ border-left-color: {c.warning}; }}
QFrame[role="card"] {{ background: {c.surface}; border: 1px solid {c.line}; border-radius: 6px; }}
QPushButton {{ background: {c.surface}; border: 1px solid {c.line}; border-radius: 5px; padding: 5px 12px; }}
QPushButton:hover, QPushButton:focus {{ border-color: {c.accent}; }}
QPushButton:pressed, QPushButton:checked {{ background: {c.selected}; border-color: {c.accent}; }}
QPushButton:disabled {{ color: {c.muted}; background: {c.window}; border-color: {c.line}; }}
QPushButton[role="chip"] {{ padding: 4px 7px; }}
QPushButton[role="primary"]:enabled {{ background: {c.accent}; color: {c.surface}; font-weight: 600; }}
QPushButton[role="primary"]:focus {{ border-color: {c.text}; }}
QFrame[role="sidebar"] {{ background: {c.surface}; border: none; border-right: 1px solid {c.line}; }}
QListWidget[role="navigation"] {{ border: none; outline: none; padding: 6px; }}
QListWidget[role="navigation"]::item {{ padding: 8px 4px; border-radius: 5px; }}
QListWidget[role="navigation"]::item:selected {{ background: {c.selected}; color: {c.text}; }}
QListWidget[role="navigation"]::item:focus {{ border: 1px solid {c.accent}; }}
QTableView, QTextBrowser {{ border: 1px solid {c.line}; gridline-color: {c.line}; }}
QTableView::item {{ padding: 0 4px; }}
QTableView::item:selected {{ background: {c.selected}; color: {c.text}; }}
QHeaderView::section {{
    background: {c.window}; color: {c.muted}; border: none; border-bottom: 1px solid {c.line}; padding: 4px 6px;
}}
QTabWidget::pane {{ border: none; border-top: 1px solid {c.line}; padding-top: 8px; }}
QTabWidget#outer::pane {{ padding-top: 0; }}
QTabWidget#outer::tab-bar {{ left: {margin}px; }}
QTabBar::tab {{ padding: 6px 10px; color: {c.muted}; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {c.text}; border-bottom-color: {c.accent}; }}
QLineEdit {{ border: 1px solid {c.line}; border-radius: 3px; padding: 2px; }}
QLineEdit:focus {{ border-color: {c.accent}; }}
QCheckBox::indicator:unchecked {{ width: 12px; height: 12px; border: 1px solid {c.muted}; background: {c.surface}; }}
QProgressBar {{ border: none; background: {c.line}; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {c.accent}; border-radius: 3px; }}
QStatusBar {{ border-top: 1px solid {c.line}; }}
QStatusBar::item {{ border: none; }}
QSplitter::handle {{ background: {c.window}; }}
QToolTip {{ background: {c.surface}; color: {c.text}; border: 1px solid {c.line}; padding: 4px; }}
"""


def colours() -> Colours:
    return DARK if QGuiApplication.palette().window().color().lightness() < 128 else LIGHT


def series_colour(place: int) -> str:
    return colours().series[place % len(colours().series)]


def faded(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def icon(name: str) -> QIcon:
    """One of the Material Design icons, in a grey that reads on light and on dark."""
    import qtawesome  # Here, as it takes a third of a second, and a report has no icons.

    return qtawesome.icon(f"mdi6.{name}", color="#788694")


def apply_theme(theme: str) -> None:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    system_is_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    c = DARK if theme == "dark" or (theme == "system" and system_is_dark) else LIGHT
    style = _STYLE.format(c=c, margin=MARGIN)
    if application.styleSheet() == style:
        return
    palette, role = QPalette(QColor(c.surface), QColor(c.window)), QPalette.ColorRole
    for colour, roles in (
        (c.surface, (role.Base, role.ToolTipBase)),
        (c.stripe, (role.AlternateBase,)),
        (c.text, (role.Text, role.WindowText, role.ButtonText, role.HighlightedText, role.ToolTipText)),
        (c.muted, (role.PlaceholderText,)),
        (c.selected, (role.Highlight,)),
        (c.accent, (role.Link, role.Accent)),
    ):
        for entry in roles:
            palette.setColor(entry, QColor(colour))
    for entry in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, entry, faded(c.muted, 0.7))
    if not application.styleSheet():
        application.setStyle("Fusion")
    application.setPalette(palette)
    application.setStyleSheet(style)
