"""What can be learnt from partial observations, after Asanjarani, Nazarathy and Taylor's survey."""

from engine.estimators.announcing import announce
from engine.estimators.backlog import from_backlog
from engine.estimators.bayes import from_prior
from engine.estimators.counts import from_counts
from engine.estimators.discovery import discover_network
from engine.estimators.input_uncertainty import input_uncertainty
from engine.estimators.little import by_littles_law
from engine.estimators.probes import from_probes
from engine.estimators.process import birth_and_death
from engine.estimators.rates import rates_and_load
from engine.estimators.results import Estimated, Quantity
from engine.estimators.stays import unpaired_stays
from engine.estimators.transactions import from_transactions

__all__ = [
    "Estimated",
    "Quantity",
    "announce",
    "birth_and_death",
    "by_littles_law",
    "discover_network",
    "from_backlog",
    "from_counts",
    "from_prior",
    "from_probes",
    "from_transactions",
    "input_uncertainty",
    "rates_and_load",
    "unpaired_stays",
]
