"""Try what `bootstrap.py build --windows` made, in a new Wine prefix. It needs Xvfb and xdotool."""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from installer.debian import size_of
from installer.places import ROOT, WINDOWS_DIST
from installer.trying import expect, shows_a_window, virtual_screen
from installer.windows import toolkit
from installer.windows.packing import NAME
from installer.windows.wine import Wine, windows_path

SETUP, ARCHIVE = WINDOWS_DIST / f"{NAME}-setup.exe", WINDOWS_DIST / f"{NAME}.zip"
_MOST_MEGABYTES = 600
_FILE_TYPE = (r"HKCU\Software\Classes\.qlens", r"HKCU\Software\Classes\QueueLens.Project")
_KEYS = (*_FILE_TYPE, r"HKCU\Software\Microsoft\Windows\CurrentVersion\Uninstall\QueueLens")


class Installation:
    def __init__(self, wine: Wine, folder: Path) -> None:
        self.wine, self.folder = wine, folder

    def install(self) -> int:
        # NSIS takes the rest of the line as the folder, and Wine would quote an argument that had a space.
        return self.wine.run(SETUP, "/S", *f"/D={windows_path(self.folder)}".split(" ")).returncode

    def run(self, *arguments: str | Path) -> dict[str, Any]:
        result = self.wine.run(self.folder / "queuelens.exe", *arguments, "--json")
        expect(result.returncode == 0, f"{arguments[0]} succeeds", result.stdout + result.stderr)
        return json.loads(result.stdout)

    def files(self) -> set[str]:
        return {path.relative_to(self.folder).as_posix() for path in self.folder.rglob("*") if path.is_file()}

    def traces(self) -> list[bool]:
        """Whether the Start menu has its entry, and the registry each key."""
        shortcuts = self.wine.prefix.glob("drive_c/users/*/**/Start Menu/Programs/QueueLens.lnk")
        return [any(shortcuts), *(self.wine.run("reg", "query", key).returncode == 0 for key in _KEYS)]


def on_linux(*arguments: str | Path) -> dict[str, Any]:
    return json.loads(subprocess.check_output([sys.executable, ROOT / "main.py", *arguments, "--json"], timeout=900))


def soon(holds: Callable[[], bool], seconds: float = 120) -> bool:
    """Return whether the condition comes to hold within that time."""
    deadline = time.monotonic() + seconds
    while not holds() and time.monotonic() < deadline:
        time.sleep(0.5)
    return holds()


def try_installing(installed: Installation) -> None:
    expect(installed.wine.run(SETUP, "/S", r"/D=Q:\nowhere").returncode == 2, "a folder that cannot exist is refused")
    expect(installed.install() == 0, "the setup program installs silently")
    expect(all(installed.traces()), "there is a Start-menu entry, a file type and an entry among the installed apps")
    megabytes = size_of(installed.folder) / 1e6
    expect(megabytes < _MOST_MEGABYTES, f"it takes {megabytes:.0f} MB, under {_MOST_MEGABYTES}")
    with zipfile.ZipFile(ARCHIVE) as archive:
        names = installed.files() - {"uninstall-queuelens.exe"}
        same = {f"queuelens/{name}" for name in names} == {name for name in archive.namelist() if name[-1] != "/"}
        same = same and all(archive.read(f"queuelens/{n}") == (installed.folder / n).read_bytes() for n in names)
    expect(same, "the zip holds the same files")
    notices = (installed.folder / "_internal/NOTICES.txt").read_text("utf-8")
    licences = [path.read_text("utf-8").strip() for path in (ROOT / "installer/licences").iterdir()]
    expect(all(text in notices for text in licences), "the notices have the LGPL and the GPL")


def try_the_analyses(installed: Installation, log: Path) -> None:
    result = installed.run("self-test", "--screenshots", pictures := log.with_name("my pictures"))
    expect(len(list(pictures.glob("*.png"))) == len(result["pages"]), "each page has a screenshot")
    native, under_wine = (run("infer", log)["demand"]["value"] for run in (on_linux, installed.run))
    expect(
        math.isclose(native, under_wine, rel_tol=1e-6), f"the demand is {under_wine} under Wine, and {native} on Linux"
    )
    expect(not any(installed.wine.prefix.glob("drive_c/users/**/kernel-*")), "the simulator came compiled")
    # Twelve weeks of totals with a weekly pattern and some scatter, which end shortly before 4 July.
    days = (f"{date(2025, 4, 1) + timedelta(day)},{500 + day % 7 * 40 + day * 37 % 23}\n" for day in range(84))
    (totals := log.with_name("totals.csv")).write_text("date,offered\n" + "".join(days))
    special = installed.run("forecast", totals, "--country", "US")["special_days"]
    expect(special == {"2025-07-04": "Independence Day"}, "a forecast knows a country's holidays", str(special))
    refusal = installed.wine.run(installed.folder / "queuelens.exe", "import", "нет 東京.csv")
    expect("нет 東京.csv" in refusal.stderr, "a message keeps non-Latin letters", refusal.stderr)


def try_the_reports(installed: Installation, project: Path) -> None:
    pdf, word, page, book = (project.with_name(f"отчёт.{kind}") for kind in ("pdf", "docx", "html", "xlsx"))
    outputs = (part for path in (pdf, word, page, book) for part in ("--out", windows_path(path)))
    installed.run("report", project, "--as-is", *outputs)
    expect(pdf.read_bytes().startswith(b"%PDF") and b"/FontFile" in pdf.read_bytes(), "a report is written as a PDF")
    expect(project.stem in page.read_text("utf-8"), "as a web page")
    with zipfile.ZipFile(word) as parts:
        expect(project.stem in parts.read("word/document.xml").decode(), "as a Word file")
    with zipfile.ZipFile(book) as parts:
        expect("xl/worksheets/sheet1.xml" in parts.namelist(), "and as a workbook")

    hold = "import sys, time; book = open(sys.argv[1]); print(flush=True); time.sleep(900)"
    with installed.wine.start(toolkit.PYTHON / "python.exe", "-c", hold, book) as holder:
        assert holder.stdout
        holder.stdout.readline()
        refusal = installed.wine.run(installed.folder / "queuelens.exe", "report", project, "--as-is", "--out", book)
    expect("open in another program" in refusal.stderr, "a workbook that is open is named as such", refusal.stderr)


def try_the_window(installed: Installation, project: Path, display: str) -> None:
    # Like Explorer, `start` gives a windowed program no standard streams.
    program, page = installed.folder / "queuelens-gui.exe", project.with_name("no streams.html")
    result = installed.wine.run("start", "/wait", "/unix", str(program), "report", project, "--as-is", "--out", page)
    expect(result.returncode == 0 and page.exists(), "the windowed program runs a command with no standard streams")
    # Windows merges a user's file types with the machine's, and Wine reads only the machine's.
    for key in _FILE_TYPE:
        installed.wine.run("reg", "copy", key, key.replace("HKCU", "HKLM"), "/s", "/f")
    with installed.wine.start("start", "/unix", str(project)):
        expect(
            shows_a_window(display, f"{project.stem}.*QueueLens", 120), "a project from Linux opens by its file type"
        )
        before = installed.files()
        expect(installed.install() == 2 and installed.files() == before, "setup leaves a running QueueLens alone")
        installed.wine.run("taskkill", "/f", "/im", program.name)


def try_removing(installed: Installation) -> None:
    before, own = installed.files(), {"my notes.txt", "_internal/resources/my model.json"}
    for name in own:
        (installed.folder / name).touch()
    expect(installed.install() == 0 and installed.files() == before | own, "it installs over itself")
    # The uninstaller hands over to a copy of itself, and returns at once.
    installed.wine.run(uninstaller := installed.folder / "uninstall-queuelens.exe", "/S")
    expect(soon(lambda: not uninstaller.exists()), "it uninstalls silently")
    left = {path.relative_to(installed.folder).as_posix() for path in installed.folder.rglob("*")}
    expect(left == own | {"_internal", "_internal/resources"}, "only the user's own files are left", str(sorted(left)))
    expect(not any(installed.traces()), "and nothing in the Start menu or the registry")


def main(folder: Path) -> None:
    if not SETUP.exists():
        sys.exit("There is no setup program to try. Run `python bootstrap.py build --windows` first.")
    toolkit.fetch()
    os.environ["QUEUELENS_HOME"] = str(folder / "settings")
    (documents := folder / "files of Žofie").mkdir()
    log, project = documents / "звонки 1.csv", documents / "звонки 1.qlens"
    on_linux("simulate", ROOT / "resources/examples/call-centre.json", "--replications", "10", "--log", log)
    on_linux("report", log, "--out", project)
    with virtual_screen() as display, Wine(folder / "wine", display) as wine:
        wine.add_libraries(toolkit.STAND_INS)
        installed = Installation(wine, folder / "Büro 東京" / "Мои программы")
        try_installing(installed)
        try_the_analyses(installed, log)
        try_the_reports(installed, project)
        try_the_window(installed, project, display)
        try_removing(installed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
