"""What became of each customer, from the log's own words."""

import numpy as np

from engine.cautions import Caution
from engine.errors import QueueLensError, choices
from engine.logs import vocabulary
from engine.logs.draft import Draft
from engine.logs.fates import CODES, FATES
from engine.logs.log import OUTCOMES

SERVED, ABANDONED, BALKED, REJECTED, UNFINISHED = range(len(OUTCOMES))
UNSTATED = -1

# By a fate's code. The last entry is for UNSTATED.
_OUTCOME_OF = np.array([*(OUTCOMES.index(f.outcome) if f.outcome else UNSTATED for f in FATES.values()), UNSTATED])
_MOST_WORDS = 200


def outcomes_of(fates: np.ndarray) -> np.ndarray:
    return _OUTCOME_OF[fates]


def set_apart_what_is_not_demand(draft: Draft, by_outcome: bool) -> None:
    """Fill in `draft.fates` from the layout's rules, the direction and the outcome, and skip what never was a visit."""
    fates = _by_words(draft) if by_outcome and "outcome" in draft.roles else draft.fates
    if by_outcome and (ruled := draft.layout.fates(draft) if draft.layout else None) is not None:
        given = (fates == ABANDONED) & bool(draft.recipe.abandoned)
        draft.ruled = (ruled != UNSTATED) & ~given
        fates = np.where(draft.ruled, ruled, fates)
    draft.fates = fates = _with_directions(draft, fates)
    inward = (outcomes_of(fates) != UNSTATED) | (fates == UNSTATED)
    if inward.all():
        return
    if "call" in draft.roles:  # A switch logs its own call to the agent, and the menu, as legs of the customer's call.
        calls = draft.keys("call")
        is_leg = (calls >= 0) & np.isin(calls, calls[inward])
        draft.fates = np.where(is_leg & (fates == CODES["internal"]), _by_words(draft), fates)
        draft.further_rows(np.flatnonzero(is_leg & np.isin(fates, (CODES["menu"], CODES["never_queued"]))))
    for name, fate in FATES.items():
        if fate.outcome is None:
            draft.skip(draft.fates == CODES[name], fate.reason, faulty=False)


def stated_outcomes(draft: Draft, was_served: np.ndarray) -> np.ndarray:
    """Each row's outcome, or UNSTATED where the row's times must tell."""
    if "outcome" in draft.roles:
        _report_words(draft, was_served)
    elif draft.recipe.abandoned:
        raise QueueLensError(
            f"No column is known to hold the outcome '{draft.recipe.abandoned[0]}'. Choose the outcome's "
            "column: --map outcome=COLUMN.",
            "abandoned",
        )
    return outcomes_of(draft.fates)


def settle_doubtful_words(draft: Draft, began: np.ndarray) -> None:
    """Some words mean one thing before service has begun, and another after. `began` marks the rows where it had."""
    fates, free = draft.fates, ~draft.ruled
    if not (fates > UNFINISHED).any():
        return
    # 'Left a voicemail' and 'Call back' are also what an agent notes after talking.
    named = ~draft.is_nobody("server") if "server" in draft.roles else fates == CODES["callback"]
    fates[free & began & named & np.isin(fates, (CODES["voicemail"], CODES["callback"]))] = SERVED
    fates[free & ~began & (fates == CODES["cut_short"])] = ABANDONED


def _by_words(draft: Draft) -> np.ndarray:
    if "outcome" not in draft.roles:
        return np.full(draft.length, UNSTATED)
    column = draft.column("outcome")
    return _codes(draft)[column.labels.codes]


def _codes(draft: Draft) -> np.ndarray:
    column = draft.column("outcome")
    words = list(column.labels.categories)
    return np.array([_fate(word, column.name, draft.recipe.abandoned, words) for word in words])


def _with_directions(draft: Draft, fates: np.ndarray) -> np.ndarray:
    """Someone who filters on the direction, or has only outbound calls, means to study those."""
    chosen = [draft.table.find(name) for name, equal, _ in draft.recipe.conditions() if equal]
    if "direction" not in draft.roles or any(column is draft.column("direction") for column in chosen):
        return fates
    labels = draft.column("direction").labels
    meanings = [vocabulary.meaning(word, vocabulary.DIRECTION_WORDS) or "" for word in labels.categories]
    ways = np.array([CODES.get(meaning, UNSTATED) for meaning in meanings])[labels.codes]
    if (ways != UNSTATED).all():
        draft.warn(f"No call in '{draft.roles['direction']}' is inbound, so all are kept. They may not be demand.")
        return fates
    return np.where(ways == UNSTATED, fates, ways)


def _report_words(draft: Draft, was_served: np.ndarray) -> None:
    column, codes, rows = draft.column("outcome"), _codes(draft), draft.in_use & ~draft.ruled
    words = list(column.labels.categories)
    present = np.bincount(column.labels.codes[rows], minlength=len(words))
    _check_given(draft, words)
    unknown = [place for place, code in enumerate(codes) if code == UNSTATED and words[place] and present[place]]
    if unknown and not draft.recipe.abandoned and np.count_nonzero(present) > 1:
        served = np.bincount(column.labels.codes[rows & was_served], minlength=len(words))
        meant = [f"'{words[n]}' {'served' if served[n] > present[n] / 2 else 'gave up'}" for n in unknown[:8]]
        draft.warn(
            Caution(
                f"Some outcomes in '{column.name}' are not known words, so their rows' times decide: "
                f"{', '.join(meant)}.",
                "If one means that the customer gave up, set --abandoned to it.",
            )
        )
    if not set(words) <= {*OUTCOMES, ""}:
        gave_up = [words[place] for place in np.unique(column.labels.codes[rows & (draft.fates == ABANDONED)])]
        if gave_up and not draft.recipe.abandoned:
            draft.guesses.append(f"Gave up: {', '.join(repr(word) for word in gave_up[:8])} in '{column.name}'.")


def _fate(word: str, header: str, abandoned: tuple[str, ...], words: list[str]) -> int:
    if word.casefold() in (value.strip().casefold() for value in abandoned):
        return ABANDONED
    if len(words) > _MOST_WORDS:
        return UNSTATED
    if {vocabulary.plain(other) for other in words} <= vocabulary.YES | vocabulary.NO:
        asks = vocabulary.meaning(header, vocabulary.OUTCOME_WORDS)
        gave_up = asks == ("abandoned" if vocabulary.plain(word) in vocabulary.YES else "served")
        return ABANDONED if gave_up and not abandoned else UNSTATED if not asks or not word else SERVED
    meaning = vocabulary.meaning(word, (*vocabulary.FATE_WORDS, *vocabulary.OUTCOME_WORDS))
    if meaning is None or (meaning in ("abandoned", "cut_short") and abandoned and word.casefold() != meaning):
        return UNSTATED
    return CODES[meaning]


def _check_given(draft: Draft, words: list[str]) -> None:
    known = {word.casefold() for word in words}
    absent = [value for value in draft.recipe.abandoned if value.strip().casefold() not in known]
    if not absent:
        return
    message = Caution(f"No row has the outcome '{absent[0]}'.", choices(absent[0], filter(None, words)))
    if len(absent) == len(draft.recipe.abandoned) and len(words) > 1:
        raise QueueLensError(message, "abandoned")
    draft.warn(message)
