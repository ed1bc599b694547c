"""The manual's glossary, for the tooltips."""

import re
from functools import cache

__all__ = ["KEYS", "hint", "term_hinted_at"]

KEYS = "Shift+F1"


def hint(title: str, tip: str = "") -> str:
    """Return the tip with a pointer to the first term in the title or in it. With no tip, the term's meaning is one."""
    for text in (title, tip):
        if _meanings() and (found := _pattern().search(text)):
            term = next(own for own in _meanings() if own.lower() == found[1].lower())
            return f"{tip or _meanings()[term]}\n{KEYS}: {term} in the glossary"
    return tip


def term_hinted_at(tooltip: str) -> str:
    found = re.search(rf"{re.escape(KEYS)}: (.+?) in the glossary", tooltip)
    return found[1] if found else ""


@cache
def _meanings() -> dict[str, str]:
    from gui.help import FOLDER  # That window is made of the widgets that ask for hints.

    page = FOLDER / "glossary.md"
    rows = re.findall(r"^\| \*\*(.+?)\*\* \| (.+?) \|$", page.read_text("utf-8") if page.is_file() else "", re.M)
    return {term: re.sub(r"\[(.*?)\]\(.*?\)", r"\1", meaning) for term, meaning in rows}


@cache
def _pattern() -> re.Pattern[str]:
    return re.compile(rf"\b({'|'.join(map(re.escape, _meanings()))})s?\b", re.IGNORECASE)
