"""What became of a row, more finely than its outcome: calls that are no demand, and endings that are not giving up."""

from dataclasses import dataclass

__all__ = ["CODES", "FATES", "LEG", "NO_SHOW", "Fate"]


@dataclass(frozen=True)
class Fate:
    """With an `outcome`, the row is a visit. Without, it is skipped for the `reason`. `title` is for the summary."""

    outcome: str | None
    title: str = ""
    reason: str = ""


# The first five are the outcomes themselves, in their order.
FATES = {
    "served": Fate("served"),
    "abandoned": Fate("abandoned"),
    "balked": Fate("balked"),
    "rejected": Fate("rejected"),
    "unfinished": Fate("unfinished"),
    "busy": Fate("rejected", "Busy signals"),
    "overflow": Fate("unfinished", "Overflowed or timed out"),
    "voicemail": Fate("unfinished", "Went to voicemail"),
    "callback": Fate("unfinished", "Asked to be called back"),
    "removed": Fate("unfinished", "Taken out of the line"),
    "cut_short": Fate("served", "Cancelled after service began"),
    "outbound": Fate(None, "Outbound calls", "it is an outbound call"),
    "internal": Fate(None, "Internal calls", "it is an internal call"),
    "menu": Fate(None, "Hung up in the menu", "the caller hung up in the voice menu"),
    "closed": Fate(None, "Came out of hours", "it came outside the opening hours"),
    "never_queued": Fate(None, "Never reached a queue", "it never reached a queue"),
}
CODES = {name: code for code, name in enumerate(FATES)}
LEG = Fate(None, "Further rows of one call", "it is a further row of a call that is counted once")
NO_SHOW = Fate(None, "No-shows", "nobody came for the appointment")
