"""The manual lives in `docs/`, and a wheel carries a copy of it for F1. All else is in `pyproject.toml`."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class WithTheManual(build_py):
    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            shutil.copytree("docs", Path(self.build_lib, "resources/help"), dirs_exist_ok=True)


setup(cmdclass={"build_py": WithTheManual})
