"""A wheel carries a copy of `docs/` for F1, and the compiled simulator. All else is in `pyproject.toml`."""

import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

COMPILE = "import sys; from engine.simulation.compiling import ship_compiled; ship_compiled(sys.argv[1])"


class WithManualAndKernel(build_py):
    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            shutil.copytree("docs", Path(self.build_lib, "resources/help"), dirs_exist_ok=True)
            # It is for the system that builds the wheel. Any other ignores it, and compiles its own at the first run.
            subprocess.run(
                [sys.executable, "-c", COMPILE, Path(self.build_lib, "engine/simulation/kernel")], check=True
            )


setup(cmdclass={"build_py": WithManualAndKernel})
