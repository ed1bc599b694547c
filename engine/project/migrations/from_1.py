"""Format 1 to 2: results move under `results` and say whether they are current, and warnings get their two parts."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from engine.project.migrations.advice_of_1 import in_two_parts
from engine.project.migrations.digests_of_1 import digests_of

# A key that a file of format 1 lacks has this value.
_DEFAULTS: dict[str, Any] = {
    "note": "",
    "sources": [],
    "model": None,
    "positions": {},
    "seed": 1,
    "days_to_simulate": 20,
    "station": None,
    "uses_model": False,
    "servers": None,
    "candidates": [],
    "replications": 20,
    "searches": True,
    "value_per_customer": None,
    "scenarios": [],
    "tools": {},
}
_LOG_DEFAULTS: dict[str, Any] = {"on_clock": False, "resolution": 0.0, "recipe": {}, "left_out": {}, "guesses": []}
_SINGLE_RESULTS = ("simulation", "selection", "sample_sizes", "proof", "waits", "comparison", "equations", "plan")


def migrate(data: dict[str, Any], frames: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    project = {key: data.get(key, default) for key, default in _DEFAULTS.items()}
    log = _log(data["log"]) if data.get("log") else None
    digests = digests_of(project, log, frames.get("records"))
    saved = {name: [data[name]] for name in _SINGLE_RESULTS if data.get(name)}
    saved["demand"] = data.get("rounds", [])
    results = {name: [_result(name, entry, digests[name]) for entry in entries] for name, entries in saved.items()}
    if _plan_lost_its_estimate(project, results):
        results["plan"][0]["current"] = False
    return {"written_by": data.get("written_by", ""), "project": project, "log": log, "results": results}


def _log(log: dict[str, Any]) -> dict[str, Any]:
    findings = [{**finding, "message": in_two_parts(finding["message"])} for finding in log.get("findings", [])]
    return {**_LOG_DEFAULTS, **log, "findings": findings}


def _result(name: str, entry: dict[str, Any], digest: str) -> dict[str, Any]:
    value = _with_warnings_split(entry["value"])
    if name == "demand":
        value["estimate"] = _with_warnings_split(value["estimate"])
    if name == "simulation":
        value.pop("visits", None)
    return {"value": value, "inputs": entry["inputs"], "current": entry["inputs"] == digest, "revision": 1}


def _with_warnings_split(value: dict[str, Any]) -> dict[str, Any]:
    return {
        key: [in_two_parts(text) for text in entry] if key in ("warnings", "notes") else entry
        for key, entry in value.items()
    }


def _plan_lost_its_estimate(project: dict[str, Any], results: dict[str, Any]) -> bool:
    """Format 1 left the estimate of demand out of a plan's digest. A plan with chances and no error typed used one."""
    if "plan" not in results or project["tools"].get("plan.demand_error"):
        return False
    has_an_estimate = any(last["current"] for last in results["demand"][-1:])
    return results["plan"][0]["value"]["chances"] is not None and not has_an_estimate
