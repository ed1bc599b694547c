"""What QueueLens offers to programs, as lines of text. `python -m tests.surface` prints them, for a release."""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import pkgutil
import re
import shlex
import tempfile
import typing
from pathlib import Path

from pydantic import BaseModel

import engine
from engine.cli import COMMANDS, run
from engine.estimators.catalogue import ESTIMATORS
from main import _WITH_QT

RELEASED = Path(__file__).parent / "data/released"
PACKAGES = ["engine", *(f"engine.{module.name}" for module in pkgutil.iter_modules(engine.__path__) if module.ispkg)]
# Run in this order, on the released model and on the log that the first command writes.
RUNS = """
simulate {model} --replications 6 --log {log}
import {log} --recipe {recipe}
infer {log} --replications 2 --value 10 --rounds 2
fit {log} --no-bootstrap
model {log}
waits {model} --replications 40 --done-by 100min --arrive 90min
compare {model} {other} --replications 20
staff {model} --target "80% within 20s" --interval 150min --demand-error 5%
formula M/M/1 --arrival-rate 0.5 --mean-service 1 --within 1 --precision 0.05
session --servers 2 --load 80 --mean-service 1 --cv 0.5 --length 20 --sessions 200
metamodel {model} --factor Agents.service_mean=2.5:3.5 --output Agents.mean_wait --points 20 --replications 2
"""


def python_names():
    """Public names, where they are defined, their arguments, and the attributes of every class that they lead to."""
    public = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            public[name] = value = getattr(package, name)
            yield f"{package.__name__}.{name}"
            if inspect.isfunction(value) or inspect.isclass(value):
                yield f"{package.__name__}.{name} is in {value.__module__}"
            if inspect.isfunction(value):
                yield from _arguments(f"{package.__name__}.{name}", value)
    for kind in _classes_within(list(public.values()), public):
        yield from _members(kind, constructed=kind in public.values())


def _classes_within(values, names):
    found = []
    while values:
        value = values.pop()
        values += typing.get_args(value)
        if getattr(value, "__module__", "").startswith("engine") and inspect.isclass(value) and value not in found:
            found.append(value)
            if dataclasses.is_dataclass(value):
                values += typing.get_type_hints(value, localns=names).values()
            elif issubclass(value, BaseModel):
                values += [field.annotation for field in value.model_fields.values()]
    return found


def _members(kind, constructed):
    own = [base for base in kind.__mro__ if base.__module__.startswith("engine")]
    for member in {name for base in own for name in (*vars(base), *inspect.get_annotations(base)) if name[0] != "_"}:
        yield f"{kind.__name__}.{member}"
        if inspect.isfunction(method := inspect.getattr_static(kind, member, None)):
            yield from _arguments(f"{kind.__name__}.{member}", method)
    if constructed and (dataclasses.is_dataclass(kind) or "__init__" in vars(kind) or issubclass(kind, BaseModel)):
        yield from _arguments(kind.__name__, kind)


def _arguments(name, function):
    needed = []
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({argument.name})"
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            yield f"{name}({argument.name} at {place})"
        if argument.default is argument.empty:
            needed.append(argument.name)
    yield f"{name} needs {' '.join(needed)}".rstrip()


def _printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        run(list(map(str, arguments)), COMMANDS | _WITH_QT)
    return output.getvalue()


def flags():
    for command in (*COMMANDS, *_WITH_QT, *(f"estimate {name}" for name in ESTIMATORS)):
        usage = _printed(*command.split(), "--help")
        for line in re.findall(r"^  (--\S.*?)(?:  |$)", usage, re.MULTILINE):
            yield from (f"{command} {flag}" for flag in re.findall(r"--[a-z-]+", line))


def json_keys():
    """With every key inside another, as in 'staff prints results.overall.value'."""
    with tempfile.TemporaryDirectory() as folder:
        files = {"model": RELEASED / "model-1.json", "recipe": RELEASED / "recipe-1.json"}
        files |= {"log": Path(folder, "calls.csv"), "other": Path(folder, "other.json")}
        files["other"].write_bytes(files["model"].read_bytes())
        runs = [[word.format(**files) for word in shlex.split(line)] for line in RUNS.strip().splitlines()]
        for words in (*runs, *(["estimate", name, "--example"] for name in ESTIMATORS)):
            command = " ".join(words[: 2 if words[0] == "estimate" else 1])
            yield from (f"{command} prints {key}" for key in _keys(json.loads(_printed(*words, "--json"))))


def _keys(value, path=""):
    if isinstance(value, list):
        for entry in value:
            yield from _keys(entry, path)
    elif isinstance(value, dict):
        for key, entry in value.items():
            named = f"{path}{key}" if key[:1].isalpha() else f"{path}*"  # A number is data, and no key.
            yield named
            yield from _keys(entry, f"{named}.")


def lost(released, now):
    """The released lines that no longer hold. A function may come to need fewer arguments, and never more."""
    needs = {name: set(rest.split()) for name, word, rest in (line.partition(" needs") for line in now) if word}
    missing = []
    for line in set(released) - set(now):
        name, word, rest = line.partition(" needs")
        if word and name in needs and needs[name] <= set(rest.split()):
            continue
        public, word, module = line.partition(" is in ")
        if word and _has(module, public.rpartition(".")[2]):
            continue
        missing.append(line)
    return sorted(missing)


def _has(module, name):
    try:
        return hasattr(importlib.import_module(module), name)
    except ImportError:
        return False


if __name__ == "__main__":
    print(*sorted({*python_names(), *flags(), *json_keys()}), sep="\n")
