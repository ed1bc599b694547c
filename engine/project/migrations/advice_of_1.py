"""The advice in the warnings of format 1, which saved each warning as one text."""

import re

# How each sentence of advice that those versions could save begins. The list is closed, as their texts are fixed.
_BEGINNINGS = (
    "Add days, or widen the window",
    "Add quieter hours or days",
    "Add servers, or shorten its service",
    "Check the model's servers and service times",
    "Check the number",
    "Check those times",
    "Choose a class",
    "Choose from: ",
    "Connect a source or a station to it",
    "Did you mean '",
    "For hours, set --",
    "For local hours, set --",
    "Give a model if it is not",
    "If not, set --",
    "If one means that the customer gave up, set --",
    "If that is wrong, add a date column",
    "If there are several servers, add a column",
    "If they are plain numbers, set --",
    "If the site makes call-backs, mark them",
    "Lower a routing probability",
    "Narrow the ranges",
    "Quieter hours would narrow it",
    "Quote the range",
    "Run at least two",
    "See which checks fail",
    "Set the shrinkage",
    "They can be left out",
    "Turn drain on",
    "Use a log with finer time stamps",
    "Use longer buckets",
    "Use more days",
)
# Advice that ended a sentence, and the same as a sentence of its own.
_ENDINGS = {
    ", so read them with care.": "Read them with care.",
    ": let the search add its own.": "Let the search add its own.",
    ": if that is wrong, set the servers.": "If that is wrong, set the servers.",
    ": if that is wrong, write it as 1:30.": "If that is wrong, write it as 1:30.",
}


def in_two_parts(warning: str) -> dict[str, str]:
    """Return a warning's `finding` and `advice`."""
    findings, advice = [], []
    for sentence in re.split(r"(?<=\.) (?=[A-Z])", warning):
        if sentence.startswith(_BEGINNINGS):
            advice.append(sentence)
        elif ending := next((ending for ending in _ENDINGS if sentence.endswith(ending)), None):
            findings.append(f"{sentence.removesuffix(ending)}.")
            advice.append(_ENDINGS[ending])
        else:
            findings.append(sentence)
    return {"finding": " ".join(findings), "advice": " ".join(advice)}
