"""The published method's evidence: selection counts, EIATs by queue length, and who was kept where."""

from collections.abc import Sequence

import numpy as np

from engine.figures import Scale
from engine.inference import Candidate, Ranking
from engine.model.units import format_number
from gui.widgets.plot import Plot

_CANDIDATE, _LEVEL = Scale("Candidate", whole=True), Scale("Number waiting", whole=True)


def numbers_of(ranking: Ranking, shown: Sequence[Candidate]) -> np.ndarray:
    """Each ranked candidate's number in the table, or 0 if it has been taken out."""
    numbers = {candidate: number for number, candidate in reversed(list(enumerate(shown, 1)))}
    return np.array([numbers.get(candidate, 0) for candidate in ranking.candidates])


def draw_selection_counts(plot: Plot, ranking: Ranking, numbers: np.ndarray, chosen: int = 0) -> None:
    """`chosen` is the number of the selected candidate."""
    kept, levels = ranking.selection_counts, len(ranking.levels)
    survives = np.isin(np.arange(len(kept)), ranking.survivors)

    def add(plot: Plot) -> None:
        groups = ("Within one of the top", survives, 0), ("Others", ~survives, 6), ("Selected", numbers == chosen, 3)
        for name, group, colour in groups:
            places = np.flatnonzero(group & (numbers > 0))

            def remark(bar: int, places: np.ndarray = places) -> str:
                place = places[bar]
                return f"{numbers[place]}: {ranking.candidates[place]}\nKept at {kept[place]} of {levels} queue lengths"

            plot.bars(name, numbers[places], kept[places], colour, remark=remark)
        plot.limit(y=(0, levels * 1.05), x=(0.4, numbers.max() + 0.6))

    plot.draw(_CANDIDATE, Scale("Selection count", whole=True), add)


def draw_eiats(plot: Plot, ranking: Ranking, place: int, number: int, unit: str) -> None:
    if ranking.failures[place]:
        plot.say(f"Candidate {number}: {ranking.failures[place]}")
        return

    def add(plot: Plot) -> None:
        for name, deciles, shift, colour in (
            ("Observed", ranking.observed_deciles, -0.1, 1),
            (f"Simulated, candidate {number}", ranking.deciles[place], 0.1, 0),
        ):
            plot.points(name, ranking.levels + shift, deciles[:, 4], colour, (deciles[:, 0], deciles[:, -1]))

    plot.draw(_LEVEL, Scale("EIAT", length=unit), add)


def draw_who_was_kept(plot: Plot, ranking: Ranking, numbers: np.ndarray) -> None:
    compared = ~np.isnan(ranking.level_mapes)

    def add(plot: Plot) -> None:
        for name, cells, colour in (("Kept", ranking.kept, 0), ("Dropped", compared & ~ranking.kept, "line")):
            places, levels = np.nonzero(cells & (numbers > 0)[:, None])

            def remark(tile: int, places: np.ndarray = places, levels: np.ndarray = levels, name: str = name) -> str:
                place, level = places[tile], levels[tile]
                mape = format_number(ranking.level_mapes[place, level])
                return f"{numbers[place]}: {ranking.candidates[place]}\n{name} at {ranking.levels[level]}: MAPE {mape}%"

            plot.tiles(name, numbers[places], ranking.levels[levels], colour, remark)
        plot.limit(y=(ranking.levels[0] - 0.5, ranking.levels[-1] + 0.5), x=(0.4, numbers.max() + 0.6))

    plot.draw(_CANDIDATE, _LEVEL, add)
