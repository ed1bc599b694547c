"""The parts of building that need neither PyInstaller nor Wine."""

import shutil
import sys

import pytest

import bootstrap
from installer import build, notices
from installer.windows import packing


def make(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def test_the_notices_have_the_gnu_licences_and_the_packages_that_others_need(tmp_path):
    text = notices.write_notices(tmp_path / "NOTICES.txt", []).read_text("utf-8")
    assert "GNU LESSER GENERAL PUBLIC LICENSE\n                       Version 3" in text
    assert "GNU GENERAL PUBLIC LICENSE\n                       Version 3" in text
    assert "\nllvmlite " in text
    assert "\npytest " not in text


def test_the_notices_name_only_the_conda_packages_that_are_carried(tmp_path, monkeypatch):
    record = '{{"name": "{0}", "version": "1", "license": "MIT", "files": ["{0}.dll"]}}'
    make(tmp_path, {f"conda-meta/{name}.json": record.format(name).encode() for name in ("carried", "unused")})
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    text = notices.write_notices(tmp_path / "NOTICES.txt", [tmp_path / "carried.dll"]).read_text("utf-8")
    assert "\ncarried 1\n\nMIT" in text
    assert "\nunused 1\n" not in text


def test_the_uninstaller_names_each_file_and_then_its_folder(tmp_path):
    assert packing.removals(make(tmp_path, {"a/b/$1.txt": b"", "a.exe": b""})).splitlines() == [
        r'Delete "$INSTDIR\a.exe"',
        r'Delete "$INSTDIR\a\b\$$1.txt"',
        r'RMDir "$INSTDIR\a\b"',
        r'RMDir "$INSTDIR\a"',
    ]


@pytest.mark.parametrize(
    ("name", "content"),
    [("icuuc.dll", b""), ("icudt78.dll", b""), ("UCRTBASE.DLL", b""), ("user32.dll", bytes(64) + b"Wine builtin DLL")],
)
def test_no_part_of_wine_is_packed(tmp_path, name, content):
    folder = make(tmp_path / "queuelens", {f"_internal/{name}": content, "_internal/Qt6Core.dll": b"MZ"})
    with pytest.raises(SystemExit, match=f"packed: _internal.{name}$"):
        packing.pack(folder, tmp_path / "icon.ico", tmp_path)
    assert not list(tmp_path.glob("*.zip"))


def test_without_nsis_there_is_still_a_zip(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    (made,) = packing.pack(make(tmp_path / "queuelens", {"queuelens.exe": b"MZ"}), tmp_path / "icon.ico", tmp_path)
    assert made.suffix == ".zip"
    assert "NSIS is missing" in capsys.readouterr().err


def test_a_build_for_this_system_keeps_the_one_for_windows(tmp_path, monkeypatch):
    make(tmp_path, {"windows/setup.exe": b"", "queuelens/old": b"", "old.deb": b""})
    monkeypatch.setattr(build, "DIST", tmp_path)
    monkeypatch.setattr(build, "WINDOWS_DIST", tmp_path / "windows")
    build.clear_dist()
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["setup.exe", "windows"]


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux builds for another system")
@pytest.mark.parametrize(
    ("missing", "words"),
    [("makensis", "sudo apt-get install -y --no-install-recommends nsis\n"), ("micromamba", "conda install")],
)
def test_an_ordinary_user_is_told_what_to_install(monkeypatch, capsys, missing, words):
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    monkeypatch.setattr(shutil, "which", lambda program: None if program == missing else program)
    assert not bootstrap.has_build_tools(for_windows=True)
    assert words in capsys.readouterr().err


def test_a_mistyped_flag_builds_nothing(capsys):
    assert bootstrap.build("--window") == 2
    assert "--windows" in capsys.readouterr().err
