"""Try what `bootstrap.py build` made on Linux, as a user would get it. It needs Xvfb and xdotool.

The .deb is unpacked in a read-only folder with an awkward name, and run with an empty PATH, and never as root.
"""

import json
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from installer.debian import size_of
from installer.places import DIST, ROOT
from installer.trying import expect, shows_a_window, virtual_screen

_NOBODY = 65534  # The id of the user and the group with no privileges.
_MOST_MEGABYTES = 600


class Installed:
    """The .deb, unpacked in `root`, and a `home` for the user who runs it."""

    def __init__(self, folder: Path) -> None:
        self.root, self.home = folder / "Büro 東京", folder / "home of Žofie"
        subprocess.run(["dpkg-deb", "--extract", next(DIST.glob("*.deb")), self.root], check=True)
        subprocess.run(["chmod", "-R", "a-w", self.root], check=True)
        self.home.mkdir()
        self._as: dict[str, Any] = {}
        if os.geteuid() == 0:
            folder.chmod(0o755)
            os.chown(self.home, _NOBODY, _NOBODY)
            self._as = {"user": _NOBODY, "group": _NOBODY, "extra_groups": []}

    def start(self, program: str, *arguments: str | Path, **environment: str) -> subprocess.Popen[bytes]:
        environment |= {"PATH": "", "HOME": str(self.home)}
        command = [self.root / "opt/queuelens" / program, *arguments]
        return subprocess.Popen(command, cwd=self.root, env=environment, stdout=subprocess.PIPE, **self._as)

    def run(self, *arguments: str | Path) -> dict[str, Any]:
        with self.start("queuelens", *arguments, "--json") as process:
            try:
                output = process.communicate(timeout=900)[0]
            finally:
                process.kill()
        expect(process.returncode == 0, f"{arguments[0]} succeeds", output.decode())
        return json.loads(output)


def try_the_package(installed: Installed) -> None:
    megabytes = size_of(installed.root) / 1e6
    expect(megabytes < _MOST_MEGABYTES, f"it takes {megabytes:.0f} MB, under {_MOST_MEGABYTES}")
    result = installed.run("self-test", "--screenshots", installed.home / "my pictures")
    expect(len(list(installed.home.glob("my pictures/*.png"))) == len(result["pages"]), "each page has a screenshot")
    model = installed.root / "opt/queuelens/_internal/resources/examples/call-centre.json"
    log, project = installed.home / "звонки 1.csv", installed.home / "звонки.qlens"
    installed.run("simulate", model, "--replications", "10", "--log", log)
    expect(abs(installed.run("infer", log)["demand"]["value"] / 5340 - 1) < 0.15, "infer finds the example's demand")
    word, pdf = installed.home / "отчёт.docx", installed.home / "отчёт.pdf"
    installed.run("report", log, "--as-is", "--out", project, "--out", word, "--out", pdf)
    expect(pdf.read_bytes().startswith(b"%PDF"), "a report is written as a PDF")
    with zipfile.ZipFile(word) as parts:
        # The footer comes from a template of its own.
        has_footer = any(name.startswith("word/footer") for name in parts.namelist())
        expect(has_footer and log.name in parts.read("word/document.xml").decode(), "and as a Word file")
    try_a_window(installed, project)
    expect(not any(installed.home.rglob("kernel-*")), "the simulator came compiled")


def try_a_window(installed: Installed, project: Path) -> None:
    with virtual_screen() as display:
        window = installed.start("queuelens-gui", project, DISPLAY=display)
        try:
            found = shows_a_window(display, f"{project.stem}.*QueueLens")
            expect(found and window.poll() is None, "a real window opens on a project")
        finally:
            window.kill()
            window.communicate()


def try_the_wheel(folder: Path) -> None:
    subprocess.run([sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", folder, ROOT], check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        carried = {name.replace("resources/help", "docs") for name in wheel.namelist()}
    files = (path for part in ("engine", "gui", "resources", "docs") for path in (ROOT / part).rglob("*.*"))
    missing = {path.relative_to(ROOT).as_posix() for path in files if path.suffix not in (".pyc", ".bin")} - carried
    expect(not missing, "the wheel carries the code, the examples and the manual", f"Missing: {sorted(missing)}")
    expect(any(name.endswith(".bin") for name in carried), "and the compiled simulator")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        try_the_package(Installed(Path(name)))
        try_the_wheel(Path(name))
