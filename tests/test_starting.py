"""Starting on computers unlike this one."""

import ast
import io
import sys
from pathlib import Path

import pytest

import bootstrap
import main
from engine.cli import run


def test_an_old_python_can_read_the_set_up_script_as_far_as_its_message():
    tree = ast.parse(Path(bootstrap.__file__).read_text(encoding="utf-8"), feature_version=(3, 8))
    assert ast.unparse(tree.body[1]) == "from __future__ import annotations"


@pytest.mark.parametrize(
    ("system", "machine", "library", "version", "words"),
    [
        ("darwin", "x86_64", ("", ""), (3, 12), "Intel Macs"),
        ("linux", "x86_64", ("glibc", "2.31"), (3, 12), "glibc 2.34"),
        ("linux", "x86_64", ("", ""), (3, 12), "glibc 2.34"),
        ("win32", "AMD64", ("", ""), (3, 99), "not yet built for this Python"),
        ("linux", "x86_64", ("glibc", "2.36"), (3, 12), ""),
    ],
)
def test_a_lack_of_wheels_is_not_blamed_on_the_network(monkeypatch, system, machine, library, version, words):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", system)
        patch.setattr(sys, "version_info", version)
        patch.setattr("platform.machine", lambda: machine)
        patch.setattr("platform.libc_ver", lambda: library)
        cause = bootstrap.lack_of_wheels()
    assert words in cause
    assert bool(cause) == bool(words)


def test_a_command_runs_with_no_standard_streams(monkeypatch):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, None)
    monkeypatch.setattr(sys, "argv", ["queuelens", "formula", "M/M/1", "--arrival-rate", "1", "--mean-service", "0.5"])
    assert main.main() == 0


def test_a_name_survives_a_legacy_code_page(monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(sys, "stderr", stream := io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    assert run(["import", "отчёт.csv"]) == 2
    assert "отчёт.csv" in stream.buffer.getvalue().decode()
