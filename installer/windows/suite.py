"""Run the tests under Wine, after `bootstrap.py build --windows` has installed that. Arguments go to pytest."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from installer.places import ROOT, WINDOWS_CACHE
from installer.trying import virtual_screen
from installer.windows import toolkit
from installer.windows.wine import Wine, windows_path

# They are kept apart from the product's packages, where PyInstaller cannot find them.
_PACKAGES = WINDOWS_CACHE / "for-tests"
# Dask is left out, so its tests are skipped. It waits for the coarse clock of Windows to tick, and under Wine for ever.
_NEEDED = ("ciw", "hypothesis", "pytest", "pytest-qt", "pytest-xdist")


def _relay(stream: Any) -> None:
    while output := stream.read1():
        print(output.decode(errors="replace"), end="", flush=True)


def main(*arguments: str) -> int:
    toolkit.fetch()
    shutil.rmtree(_PACKAGES, ignore_errors=True)
    toolkit.install(_PACKAGES, *_NEEDED)
    variables = {"WINEPATH": toolkit.library_path(), "PYTHONPATH": windows_path(_PACKAGES)}
    with virtual_screen() as display, Wine(WINDOWS_CACHE / "wine", display) as wine:
        wine.add_libraries(toolkit.STAND_INS)
        with wine.start(
            toolkit.PYTHON / "python.exe", "-u", "-m", "pytest", *arguments, cwd=ROOT, **variables
        ) as tests:
            with ThreadPoolExecutor() as threads:
                list(threads.map(_relay, (tests.stdout, tests.stderr)))
            return tests.wait()


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
