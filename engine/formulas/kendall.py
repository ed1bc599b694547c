"""From Kendall's notation, such as M/E3/1 or M/M/10+M, to the formula that solves it."""

import math
import re
from dataclasses import replace

import numpy as np

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.formulas import markov, one_server, renewal
from engine.formulas.steady_state import SteadyState
from engine.model import Distribution

MOST_SERVERS = 1_000_000
_LAW = r"(M|D|GI?|H_?2|E_?[0-9]{1,4})"
_NOTATION = re.compile(rf"{_LAW}/{_LAW}/([0-9]{{1,9}}|INF|∞)(?:/([0-9]{{1,9}}|INF|∞))?(\+M)?")


def solve(
    kendall: str,
    arrival_rate: float,
    mean_service: float,
    *,
    service_cv: float | None = None,
    mean_patience: float | None = None,
    arrival_cv: float | None = None,
    move_up: float = 0.0,
) -> SteadyState:
    """A fourth part of `kendall` is the most who can be present, and +M adds exponential patience.

    G and H2 need their CV. `move_up` is how long one who has waited takes to reach a single server.
    """
    result = _solved(kendall, arrival_rate, mean_service, service_cv, mean_patience, arrival_cv, move_up)
    states = result.state_probabilities
    if not len(states) or math.isclose(
        states @ np.arange(len(states)), result.mean_present, rel_tol=0.01, abs_tol=1e-9
    ):
        return result
    note = "The queue is so long that the chance of each number present is left out."
    return replace(result, state_probabilities=np.empty(0), warnings=(*result.warnings, note))


def _solved(
    kendall: str,
    arrival_rate: float,
    mean_service: float,
    service_cv: float | None,
    mean_patience: float | None,
    arrival_cv: float | None,
    move_up: float,
) -> SteadyState:
    name = "".join(kendall.upper().split())
    if (match := _NOTATION.fullmatch(name)) is None:
        raise QueueLensError(
            f"'{kendall[:40]}' is not a queue in Kendall's notation. Write it like M/M/14, M/M/10/10, M/E3/1, M/D/1, "
            "M/H2/1, M/G/1, G/G/4 or M/M/10+M.",
            "kendall",
        )
    arrivals, law, servers, places, impatient = (*match.groups()[:2], _count(match[3]), _count(match[4]), match[5])
    for field, value in (("arrival_rate", arrival_rate), ("mean_service", mean_service)):
        _require_positive(field, value)
    _check_the_parts(name, servers, places, bool(impatient), mean_patience, move_up)
    gap_cv, service = _cv(arrivals, arrival_cv, "arrival_cv"), service_of(law, mean_service, service_cv)
    rate, cv, poisson = arrival_rate, service.sd / service.mean, arrivals in ("M", "E1")
    if move_up and not (poisson and servers == 1 and places is None and not impatient):
        raise QueueLensError(
            f"A move-up time needs M/G/1 or one of its cases, and not {name}. Leave it out.", "move_up"
        )
    if poisson and servers is None:
        return markov.unlimited_servers(name, rate * mean_service)
    if poisson and servers and (places or impatient) and (service.family == "exp" or places == servers):
        return markov.birth_and_death(name, rate, mean_service, servers, places, mean_patience)
    if poisson and servers == 1 and not impatient and not move_up and service.family == "erlang":
        return one_server.erlang_service(name, rate, mean_service, int(service.parameters[1]), places)
    if places or impatient or servers is None:
        raise QueueLensError(
            f"There is no formula for {name}. A finite room needs M/M/c/K or M/Ek/1/N, and giving up needs M/M/c+M. "
            "Simulate any other queue as a model.",
            "kendall",
        )
    if poisson and service.family == "exp" and not move_up:
        return markov.many_servers(name, rate, mean_service, servers)
    if poisson and servers == 1:
        result = one_server.general_service(name, rate, service, move_up)
        note = "The means are exact for any service with this CV. The distributions take it to be gamma."
        return replace(result, warnings=(note,)) if law.startswith("G") and result.stable else result
    if servers == 1 and service.family == "exp":
        result = renewal.general_arrivals(name, service_of(arrivals, 1 / rate, arrival_cv, "arrival_cv"), mean_service)
        note = "This is exact for gamma gaps with this CV. Other shapes give other waits."
        return replace(result, warnings=(note,)) if arrivals.startswith("G") and result.stable else result
    result = markov.many_servers(name, rate, mean_service, servers, gap_cv, cv)
    note = Caution(
        "This is Allen and Cunneen's approximation, which is best under heavy load.", "Simulate it to be sure."
    )
    return replace(result, approximate=True, warnings=(note,)) if result.stable else result


def service_of(law: str, mean: float, cv: float | None, field: str = "service_cv") -> Distribution:
    """For one of Kendall's letters. G is taken as gamma."""
    cv = _cv(law, cv, field)
    if cv < 1e-4:
        return Distribution("const", (mean,))
    if law[0] in "ME":
        return Distribution("exp", (mean,)) if cv == 1 else Distribution("erlang", (mean, round(cv**-2)))
    return Distribution("hyperexp" if law[0] == "H" else "gamma", (mean, mean * cv))


def _count(text: str | None) -> int | None:
    return int(text) if text and text.isdigit() else None


def _cv(law: str, given: float | None, field: str) -> float:
    what = "service" if field == "service_cv" else "the gaps between arrivals"
    if law[0] in "GH":
        least = int(law[0] == "H")
        if given is None or not least <= given <= 30:
            raise QueueLensError(f"{law} needs the CV of {what} (its sd over its mean). Give {least} to 30.", field)
        return given
    stages = int(law.lstrip("E_")) if law[0] == "E" else 1
    if not stages:
        raise QueueLensError("An Erlang distribution has at least one stage. Write it like E3.", "kendall")
    own = 0.0 if law == "D" else stages**-0.5
    if given is not None and not abs(given - own) <= 0.01:
        raise QueueLensError(
            f"{law} fixes the CV of {what} at {own:.3g}, not {given:g}. Use G, or leave it out.", field
        )
    return own


def _require_positive(field: str, value: float | None) -> None:
    if value is None or not 1e-9 <= value <= 1e9:
        raise QueueLensError(
            f"The {field.replace('_', ' ')} must be a number above 0. Give one up to a billion.", field
        )


def _check_the_parts(
    name: str, servers: int | None, places: int | None, impatient: bool, patience: float | None, move_up: float
) -> None:
    if servers is not None and not 1 <= servers <= MOST_SERVERS:
        raise QueueLensError(f"There cannot be {servers:,} servers. Give 1 to {MOST_SERVERS:,}.", "kendall")
    if places is not None and places < (servers or math.inf):
        raise QueueLensError(
            f"{name} has fewer places than servers. The last number counts those in service too.", "kendall"
        )
    if impatient:
        _require_positive("mean_patience", patience)
    elif patience is not None:
        raise QueueLensError(f"Nobody gives up in {name}. Write {name}+M, or leave the patience out.", "mean_patience")
    if not 0 <= move_up <= 1e9:
        raise QueueLensError(f"The move-up time cannot be {move_up:g}. Give 0 to a billion.", "move_up")
