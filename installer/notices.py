"""The licences of everything that a build carries, from the packages' own files."""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib.metadata import Distribution, distribution
from pathlib import Path

from packaging.requirements import Requirement

_PREFACE = """QueueLens carries the software below. Qt and PySide6 are used under the GNU LGPL, version 3: they are
separate libraries in this folder, which you may replace, and their sources are at https://download.qt.io.
"""
_COMMON = Path("/usr/share/common-licenses")


def write_notices(path: Path, libraries: Iterable[Path]) -> Path:
    parts = [*map(_of_package, _needed_by("queuelens")), *_of_python(), *_of_the_system(libraries)]
    parts += [(name, _read(_COMMON / name)) for name in ("LGPL-3", "GPL-3") if (_COMMON / name).exists()]
    path.write_text(_PREFACE + "".join(f"\n{'=' * 79}\n{title}\n\n{text}\n" for title, text in parts), "utf-8")
    return path


def _needed_by(name: str) -> list[Distribution]:
    found: dict[str, Distribution] = {}
    waiting = [distribution(name)]
    while waiting:
        for need in map(Requirement, waiting.pop().requires or ()):
            if need.name.lower() not in found and (need.marker is None or need.marker.evaluate({"extra": ""})):
                found[need.name.lower()] = distribution(need.name)
                waiting.append(found[need.name.lower()])
    return [found[key] for key in sorted(found)]


def _of_package(package: Distribution) -> tuple[str, str]:
    files = [file for file in package.files or () if re.search(r"licen[cs]e|copying|notice", str(file), re.IGNORECASE)]
    texts = [_read(Path(str(file.locate()))) for file in files if file.suffix not in (".py", ".pyc", ".so", ".pyd")]
    stated = package.metadata.get_all("License-Expression") or package.metadata.get_all("License") or []
    return f"{package.name} {package.version}", "\n\n".join(texts or stated or _from_its_parts_list(package))


def _from_its_parts_list(package: Distribution) -> list[str]:
    """Some wheels that are built from Rust give their licences only in a CycloneDX list of their parts."""
    lists = [
        json.loads(file.read_text("utf-8")) for file in package.files or () if file.name.endswith("cyclonedx.json")
    ]
    parts = [part for own in lists for part in (own["metadata"]["component"], *own["components"])]
    return [
        "\n".join(
            f"{part['name']}: {terms.get('expression', '')}" for part in parts for terms in part.get("licenses", ())
        )
    ]


def _of_python() -> Iterator[tuple[str, str]]:
    places = (Path(folder, "LICENSE.txt") for folder in (sysconfig.get_path("stdlib"), sys.base_prefix))
    text = next((_read(place) for place in places if place.exists()), "The Python Software Foundation License")
    yield f"Python {sys.version.split()[0]}", text


def _of_the_system(libraries: Iterable[Path]) -> Iterator[tuple[str, str]]:
    patterns = [f"*/{library.name}" for library in libraries if str(library).startswith(("/lib", "/usr/lib"))]
    if patterns and shutil.which("dpkg"):
        owners = subprocess.run(["dpkg", "--search", *patterns], capture_output=True, text=True).stdout
        for name in sorted({line.split(":")[0] for line in owners.splitlines()}):
            if (path := Path("/usr/share/doc", name, "copyright")).exists():
                yield name, _read(path)


def _read(path: Path) -> str:
    return path.read_text("utf-8", errors="replace").strip()
