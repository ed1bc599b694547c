"""The program's entry."""

import json
import subprocess
import sys

from tests.conftest import ROOT

_WITH_A_NOISY_LIBRARY = """
import os, sys, main, engine.cli
run = engine.cli.run
engine.cli.run = lambda *given: (os.write(1, b"a library's own line"), run(*given))[1]
sys.exit(main.main())
"""


def test_what_a_c_library_prints_does_not_spoil_the_json():
    arguments = "simulate", "resources/examples/workshop.json", "--replications", "2", "--json"
    printed = subprocess.check_output([sys.executable, "-c", _WITH_A_NOISY_LIBRARY, *arguments], cwd=ROOT)
    assert json.loads(printed)["replications"] == 2
