"""Waits by arrival time, scenarios, sessions, equations fitted to simulations, and staffing."""

from engine.prediction.equations import Equation
from engine.prediction.metamodel import Metamodel, metamodel
from engine.prediction.scenarios import ScenarioComparison, compare_scenarios
from engine.prediction.sessions import Session, SessionResult, predict_session
from engine.prediction.staffing import Costs, Plan, plan_staff
from engine.prediction.targets import Target, parse_target
from engine.prediction.waits import Waits, waits_of_log, waits_of_model

__all__ = [
    "Costs",
    "Equation",
    "Metamodel",
    "Plan",
    "ScenarioComparison",
    "Session",
    "SessionResult",
    "Target",
    "Waits",
    "compare_scenarios",
    "metamodel",
    "parse_target",
    "plan_staff",
    "predict_session",
    "waits_of_log",
    "waits_of_model",
]
