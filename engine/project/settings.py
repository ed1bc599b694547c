"""An analysis's settings: a frozen dataclass, each of whose fields is a question that a form asks.

What is typed is kept in `Project.tools` as text, so that a half-typed value is saved and can be undone.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from engine.errors import QueueLensError
from engine.project.typed import parse_number

Options = Sequence[tuple[str, str]]
# For a choice whose options depend on the project, until `offering` gives them.
FROM_THE_PROJECT: Options = (("", ""),)


@dataclass(frozen=True)
class Question:
    """`name` is also the field that an error blames, and `usual` is the text until the user types another.

    `read` turns the text into its type. With `options`, which are titles and values, the answer is one of the values.
    A question with a word for `empty` may be left so, and its answer is then None.
    """

    name: str
    title: str
    usual: str = ""
    tip: str = ""
    read: Callable[[str], Any] = parse_number
    options: Options = ()
    empty: str = ""

    def text_in(self, tools: Mapping[str, str], tool: str) -> str:
        """Return what the form called `tool` holds. A choice that is no longer on offer becomes the first."""
        text = tools.get(f"{tool}.{self.name}", self.usual)
        if self.options and text not in (value for _, value in self.options):
            return self.options[0][1]
        return text

    def answer(self, text: str) -> Any:
        """Return the text as its type, or raise a `QueueLensError` that blames this question."""
        if self.options:
            return text or None
        try:
            value = self.read(text) if text else None
        except QueueLensError as error:
            raise QueueLensError(str(error), self.name) from None
        if value is None and not self.empty:
            raise QueueLensError(f"This is needed. Give a value, such as {self.usual or 1}.", self.name)
        return value


@dataclass(frozen=True)
class NoSettings:
    """For an analysis that has no form."""


def asked(
    title: str,
    usual: str = "",
    tip: str = "",
    *,
    read: Callable[[str], Any] = parse_number,
    options: Options = (),
    empty: str = "",
) -> Any:
    """Declare a field of a settings class. The arguments are those of `Question`."""
    return field(default=None, metadata={"question": Question("", title, usual, tip, read, options, empty)})


def questions_of(settings: Any) -> list[Question]:
    """Return the questions of a settings class, in order."""
    return [replace(entry.metadata["question"], name=entry.name) for entry in fields(settings)]


def offering(questions: Iterable[Question], **options: Options) -> list[Question]:
    """Return the questions, with new options for those named."""
    return [replace(question, options=options.get(question.name, question.options)) for question in questions]


def as_options(names: Iterable[str]) -> Options:
    """Return options whose titles are their values."""
    return [(name, name) for name in names] or FROM_THE_PROJECT


def with_usual(questions: Iterable[Question], **usual: object) -> list[Question]:
    """Return the questions, with a new usual text for those named."""
    return [replace(question, usual=str(usual.get(question.name, question.usual))) for question in questions]
