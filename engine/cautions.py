"""A warning in two parts: what was found, which a client may read, and advice, which is for the analyst alone."""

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
