"""`self-test`: drive the real window through every page on the bundled examples, and check known results."""

import os
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path

from engine import QueueLensError
from engine.cli.output import print_json, print_notes
from gui.application import offscreen_application


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--screenshots", type=Path, metavar="DIR", help="save a PNG of each page here")
    parser.add_argument("--theme", choices=("light", "dark"), default="light")


def run(options: Namespace) -> None:
    try:
        if options.screenshots:
            options.screenshots.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=options.screenshots).close()
    except OSError as error:
        raise QueueLensError(
            f"Cannot write in '{options.screenshots}': {error.strerror}. Choose another folder."
        ) from None
    with tempfile.TemporaryDirectory() as folder:
        os.environ["QUEUELENS_HOME"] = folder  # The user's own settings and recovery files are left alone.
        offscreen_application()
        from gui.tour import Tour

        tour = Tour(Path(folder), options.screenshots, options.theme)
        tour.run()
    stall, during = tour.longest_stall
    if options.json:
        result = {"passed": not tour.failures, "pages": tour.pages, "longest_stall_ms": round(stall)}
        print_json({**result, "longest_stall_during": during, "failures": tour.failures})
    else:
        print(
            f"{'Failed' if tour.failures else 'Passed'}. Pages: {', '.join(tour.pages)}. Longest stall: {stall:.0f} ms."
        )
        print_notes("Failures", tour.failures)
    if tour.failures:
        sys.stdout.flush()
        raise SystemExit(1)
