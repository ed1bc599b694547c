"""What became of each customer, from the log's own words."""

import numpy as np

from engine.cautions import Caution
from engine.errors import QueueLensError, choices
from engine.logs import vocabulary
from engine.logs.draft import Draft
from engine.logs.log import OUTCOMES

SERVED, ABANDONED, BALKED, REJECTED, UNFINISHED = range(len(OUTCOMES))
UNSTATED = -1


def stated_outcomes(draft: Draft, was_served: np.ndarray) -> np.ndarray:
    """Each row's outcome, or UNSTATED where the row's times must tell."""
    if "outcome" not in draft.roles:
        if draft.recipe.abandoned:
            raise QueueLensError(
                f"No column is known to hold the outcome '{draft.recipe.abandoned[0]}'. Choose the outcome's "
                "column: --map outcome=COLUMN.",
                "abandoned",
            )
        return np.full(draft.length, UNSTATED)
    column = draft.column("outcome")
    words = list(column.labels.categories)
    codes = np.array([_outcome(word, column.name, draft.recipe.abandoned, words) for word in words])
    present = np.bincount(column.labels.codes[draft.in_use], minlength=len(words))
    _check_given(draft, words)
    unknown = [place for place, code in enumerate(codes) if code == UNSTATED and words[place] and present[place]]
    if unknown and not draft.recipe.abandoned and np.count_nonzero(present) > 1:
        served = np.bincount(column.labels.codes[draft.in_use & was_served], minlength=len(words))
        meant = [f"'{words[n]}' {'served' if served[n] > present[n] / 2 else 'gave up'}" for n in unknown[:8]]
        draft.warn(
            Caution(
                f"Some outcomes in '{column.name}' are not known words, so their rows' times decide: "
                f"{', '.join(meant)}.",
                "If one means that the customer gave up, set --abandoned to it.",
            )
        )
    if not set(words) <= {*OUTCOMES, ""}:
        gave_up = [word for word, code, n in zip(words, codes, present, strict=True) if code == ABANDONED and n]
        if gave_up and not draft.recipe.abandoned:
            draft.guesses.append(f"Gave up: {', '.join(repr(word) for word in gave_up[:8])} in '{column.name}'.")
    return codes[column.labels.codes]


def _outcome(word: str, header: str, abandoned: tuple[str, ...], words: list[str]) -> int:
    if word.casefold() in (value.strip().casefold() for value in abandoned):
        return ABANDONED
    if len(words) > 200:
        return UNSTATED
    if {vocabulary.plain(other) for other in words} <= vocabulary.YES | vocabulary.NO:
        asks = vocabulary.meaning(header, vocabulary.OUTCOME_WORDS)
        gave_up = asks == ("abandoned" if vocabulary.plain(word) in vocabulary.YES else "served")
        return ABANDONED if gave_up and not abandoned else UNSTATED if not asks or not word else SERVED
    meaning = vocabulary.meaning(word, vocabulary.OUTCOME_WORDS)
    if meaning is None or (meaning == "abandoned" and abandoned and word.casefold() != meaning):
        return UNSTATED
    return OUTCOMES.index(meaning)


def _check_given(draft: Draft, words: list[str]) -> None:
    known = {word.casefold() for word in words}
    absent = [value for value in draft.recipe.abandoned if value.strip().casefold() not in known]
    if not absent:
        return
    message = Caution(f"No row has the outcome '{absent[0]}'.", choices(absent[0], filter(None, words)))
    if len(absent) == len(draft.recipe.abandoned) and len(words) > 1:
        raise QueueLensError(message, "abandoned")
    draft.warn(message)
