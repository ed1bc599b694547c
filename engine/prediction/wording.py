"""The predictions in words, the same in the window, on the command line and in the report."""

import numpy as np

from engine.model.units import format_number
from engine.prediction.questions import time_text
from engine.prediction.scenarios import ScenarioComparison
from engine.prediction.waits import Waits


def waits_headline(waits: Waits, measure: str = "wait", kind: int = 0) -> str:
    spread, unit = getattr(waits, measure), waits.time_unit
    means = np.nan_to_num(spread.mean[kind, :, 0])
    # A bucket with hardly anyone in it should not make the headline.
    worst = int(np.argmax(means * (waits.counts[kind] >= waits.counts[kind].max() / 20)))
    mean, high = format_number(means[worst]), format_number(spread.fan[kind, worst, -1])
    if means[waits.counts[kind] > 0].min(initial=np.inf) >= 0.93 * means[worst]:
        what = "Waits are" if measure == "wait" else "Time in the system is"
        return f"{what} level through the day: about {mean} {unit} on average, and 1 in 20 over {high} {unit}"
    what = "Waits peak" if measure == "wait" else "Time in the system peaks"
    return (
        f"{what} from {time_text(waits, waits.edges[worst])}: {mean} {unit} on average, and 1 in 20 over {high} {unit}"
    )


def comparison_headline(found: ScenarioComparison) -> str:
    key = next(iter(found.outputs))
    changes = found.differences[key]
    place = max(range(1, len(changes)), key=lambda n: np.nan_to_num(abs(changes[n].value)))
    change, what = changes[place], found.outputs[key].title.replace("Mean", "mean", 1)
    if not (change.low > 0 or change.high < 0):
        return f"No scenario clearly changes the {what}"
    verb = "cuts" if change.value < 0 else "raises"
    return f"'{found.names[place]}' {verb} the {what} by {format_number(abs(change.value))} {found.time_unit}"
