"""The licences of everything that a build carries, from the packages' own files."""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from importlib.metadata import Distribution, distribution
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from installer.places import ROOT

_PREFACE = """QueueLens carries the software below. Qt and PySide6 are used under the GNU LGPL, version 3: they are
separate libraries in this folder, which you may replace, and their sources are at https://download.qt.io.
"""
# Qt's wheels only name these. The LGPL is a set of additions to the GPL, and asks for a copy of both.
_GNU = ("LGPL-3", "GPL-3")


def write_notices(path: Path, libraries: Sequence[Path]) -> Path:
    """Write the licences to `path`, and return it. `libraries` are the shared libraries that the build carries."""
    parts = [*map(_of_package, _needed()), *_of_python(), *_of_conda(libraries), *_of_the_system(libraries)]
    parts += [(name, _read(ROOT / f"installer/licences/{name}.txt")) for name in _GNU]
    path.write_text(_PREFACE + "".join(f"\n{'=' * 79}\n{title}\n\n{text}\n" for title, text in parts), "utf-8")
    return path


def dependencies() -> list[str]:
    return tomllib.loads(_read(ROOT / "pyproject.toml"))["project"]["dependencies"]


def _needed() -> list[Distribution]:
    """Return the installed packages that the product needs, directly or not, in order of name."""
    found: dict[str, Distribution] = {}
    waiting = [dependencies()]
    while waiting:
        for need in map(Requirement, waiting.pop()):
            name = canonicalize_name(need.name)
            if name not in found and (need.marker is None or need.marker.evaluate({"extra": ""})):
                found[name] = distribution(need.name)
                waiting.append(found[name].requires or [])
    return [found[key] for key in sorted(found)]


def _of_package(package: Distribution) -> tuple[str, str]:
    """Return a title and the text of the licence, as each of the `_of_` functions gives them."""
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


def _of_conda(libraries: Iterable[Path]) -> Iterator[tuple[str, str]]:
    """A Python from conda keeps OpenSSL, libffi and the like in packages of their own."""
    carried = set(libraries)
    for path in sorted(Path(sys.base_prefix, "conda-meta").glob("*.json")):
        package = json.loads(_read(path))
        if any(Path(sys.base_prefix, name) in carried for name in package["files"]):
            files = sorted(Path(package.get("extracted_package_dir", path), "info/licenses").rglob("*"))
            texts = [_read(file) for file in files if file.is_file() and file.suffix.lower() not in (".rtf", ".docx")]
            yield f"{package['name']} {package['version']}", "\n\n".join(texts) or package.get("license", "")


def _of_the_system(libraries: Iterable[Path]) -> Iterator[tuple[str, str]]:
    patterns = [f"*/{library.name}" for library in libraries if str(library).startswith(("/lib", "/usr/lib"))]
    if patterns and shutil.which("dpkg"):
        owners = subprocess.run(["dpkg", "--search", *patterns], capture_output=True, text=True).stdout
        for name in sorted({line.split(":")[0] for line in owners.splitlines()}):
            if (path := Path("/usr/share/doc", name, "copyright")).exists():
                yield name, _read(path)


def _read(path: Path) -> str:
    return path.read_text("utf-8", errors="replace").strip()
