"""Models that the pages make out of a project: from its log, and with an estimate or a fit written in."""

from engine.fitting import model_from_log
from engine.fitting.adoption import with_input
from engine.fitting.network import network_model, network_of, queue_model
from engine.inference import Demand, with_estimate
from engine.model import Distribution, Model
from engine.progress import Progress
from engine.project.analyses.proof import PROOF, placed_servers
from engine.project.analysis import log_of
from engine.project.project import Project


def model_from_the_log(project: Project, progress: Progress) -> Model:
    """Return the site, or else one station of it, as the log shows it, with no balking."""
    typed = PROOF.typed_times(project)
    if PROOF.answers(project).covers == "site":
        network = network_of(log_of(project), placed_servers(project), **typed)
        return network_model(network, {name: queue_model(network, name, progress) for name in network.queues})
    return model_from_log(log_of(project), project.log_station, project.servers, progress=progress, **typed)


def model_with_estimate(project: Project, estimate: Demand, progress: Progress) -> Model:
    """Return the project's model, or else one from its log, with that demand, balking and patience."""
    return with_estimate(_own_or_built(project, progress), estimate)


def model_with_input(project: Project, name: str, distribution: Distribution, progress: Progress) -> Model:
    """Return the same with a fitted input. `name` is interarrival, service or patience, in the log's unit."""
    log = log_of(project)
    station = project.station or log.station(None)
    return with_input(_own_or_built(project, progress), station, name, distribution, log.time_unit)


def _own_or_built(project: Project, progress: Progress) -> Model:
    return project.model if project.model and project.model.stations else model_from_the_log(project, progress)
