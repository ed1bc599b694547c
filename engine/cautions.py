"""A warning in two parts: what was found, which a client may read, and advice, which is for the analyst alone."""

import re
from typing import Self


class Caution(str):
    """The whole warning as a string, which also knows its `finding` and its `advice`. Either may be empty."""

    finding: str
    advice: str

    def __new__(cls, finding: str, advice: str = "") -> Self:
        caution = super().__new__(cls, " ".join(part for part in (finding, advice) if part))
        caution.finding = finding
        caution.advice = advice
        return caution

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.finding, self.advice


def finding_of(warning: str) -> str:
    """Return what a client may read of a warning. A plain string has no advice in it."""
    return warning.finding if isinstance(warning, Caution) else warning


def advice_of(warning: str) -> str:
    """Return what a warning tells the analyst to do, or an empty string."""
    return warning.advice if isinstance(warning, Caution) else ""


def without_flags(text: str) -> str:
    """Return a message without the command line's flags, for the window and the report, which have none."""
    text = re.sub(r" ?\(--[a-z_ -]+\)|[:,] (?:as in )?--[a-z-]+ \w+(?:=\w+)?(?: or --[a-z-]+ \w+)?", "", text)
    return re.sub(r"set --([a-z-]+)", lambda flag: f"set '{flag[1].replace('-', ' ')}' in the import", text)
