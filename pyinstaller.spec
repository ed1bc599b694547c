# Builds dist/queuelens, and on macOS dist/QueueLens.app. `python bootstrap.py build` runs this and packs the result.
import sys
from pathlib import Path

from PyInstaller.depend.bindepend import get_imports
from PyInstaller.utils.hooks import collect_data_files, collect_submodules

ROOT = Path(SPECPATH)
sys.path.insert(0, str(ROOT))

from engine import __version__
from engine.simulation.compiling import ship_compiled
from installer.icons import write_icons
from installer.notices import write_notices

ASSETS = Path(workpath) / "assets"
write_icons(ASSETS)
ICON = {"win32": str(ASSETS / "queuelens.ico"), "darwin": str(ASSETS / "queuelens.icns")}.get(sys.platform)

# Pages and commands are imported by name, which the analysis cannot see.
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in ("engine", "gui", "resources")
    for path in sorted((ROOT / package).rglob("*.py"))
]
UNWANTED = [
    *("ciw", "cloudpickle", "dask", "distributed", "fsspec", "hypothesis", "jinja2", "mypy", "networkx", "psutil"),
    *("pygments", "pytest", "rich", "setuptools", "tkinter", "tornado", "yaml"),
    *("PySide6.QtNetwork", "PySide6.QtQml", "PySide6.QtQuick", "readline"),
    # python-docx uses only lxml.etree, and lxml's hook would bring all of these.
    *("lxml.builder", "lxml.html", "lxml.includes", "lxml.isoschematron", "lxml.objectify", "lxml.sax"),
]
# Qt's plugins that would listen on or use the network, or that draw without a desktop.
UNWANTED_FILES = ("qvnc", "tuiotouch", "eglfs", "Qt6EglFS", "Qt6EglFs", "linuxfb", "Qt6Network", "qgtk3", "translations")
# The unpacked source of python-docx's template, which it never reads.
UNWANTED_FILES += ("default-docx-template",)
# These must match the computer's own graphics driver and font settings, and every desktop has them.
FROM_THE_SYSTEM = ("libstdc++.so", "libgcc_s.so", "libfontconfig.so", "libfreetype.so", "libxkbcommon", "libX11")
# Windows 10 and later have the C runtime, and ignore a program's own copy.
FROM_THE_SYSTEM += ("ucrtbase.dll", "api-ms-win-")

analysis = Analysis(
    [str(ROOT / "main.py")],
    pathex=[str(ROOT)],
    datas=[
        (str(ROOT / "resources/*.json"), "resources"),
        (str(ROOT / "resources/*.svg"), "resources"),
        (str(ROOT / "resources/examples"), "resources/examples"),
        (str(ROOT / "resources/layouts"), "resources/layouts"),
        (str(ship_compiled(ASSETS)), "engine/simulation/kernel"),
        (str(ROOT / "docs"), "resources/help"),
        *collect_data_files("holidays", includes=["locale/en_US/**/*.mo"]),
        *collect_data_files("docx", includes=["templates/*.docx", "templates/*.xml"]),
    ],
    hiddenimports=[*MODULES, *collect_submodules("holidays"), "PySide6.QtOpenGL", "PySide6.QtOpenGLWidgets", "PySide6.QtSvg"],
    excludes=UNWANTED,
    # The compiled kernel is named for a hash of its sources.
    # python-docx finds its templates through "parts/..", so that folder must exist.
    module_collection_mode={"engine.simulation.kernel": "py", "docx.parts": "pyz+py"},
)


def wanted(entries):
    return [
        entry
        for entry in entries
        if not any(part in entry[0] for part in UNWANTED_FILES) and not Path(entry[0]).name.startswith(FROM_THE_SYSTEM)
    ]


def still_needed(entries):
    """Without the Linux system libraries that only an unwanted plugin brought in."""
    loose = {source for _, source, _ in entries if sys.platform == "linux" and source.startswith(("/lib", "/usr/lib"))}
    loose = {source for source in loose if "python" not in source}
    needed = {Path(name).name for _, source, _ in entries if source not in loose for name, _ in get_imports(source)}
    return [entry for entry in entries if entry[1] not in loose or entry[0] in needed]


binaries, datas, archive = still_needed(wanted(analysis.binaries)), wanted(analysis.datas), PYZ(analysis.pure)
notices = write_notices(ASSETS / "NOTICES.txt", [Path(source) for _, source, _ in binaries])
datas += [(path.name, str(path), "DATA") for path in (notices, ASSETS / "queuelens.png")]
options = [("X utf8", None, "OPTION")]  # File names then work whatever the locale.
windowed, console = (
    EXE(archive, analysis.scripts, options, exclude_binaries=True, name=name, console=is_console, icon=ICON, upx=False)
    for name, is_console in (("queuelens-gui", False), ("queuelens", True))
)
folder = COLLECT(windowed, console, binaries, datas, name="queuelens", upx=False)

if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="QueueLens.app",
        icon=ICON,
        version=__version__,
        bundle_identifier="app.queuelens",
        info_plist={
            "CFBundleExecutable": "queuelens-gui",
            "LSBackgroundOnly": False,
            "NSHighResolutionCapable": True,
            "CFBundleDocumentTypes": [
                {"CFBundleTypeName": "QueueLens project", "CFBundleTypeExtensions": ["qlens"], "CFBundleTypeRole": "Editor"}
            ],
        },
    )
