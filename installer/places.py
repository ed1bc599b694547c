"""Where the builds keep their files."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DIST = ROOT / "dist"
WINDOWS_DIST = DIST / "windows"
# A Wine prefix links to the root of the file system. The dot keeps setuptools and pytest from walking into it.
WINDOWS_CACHE = ROOT / ".windows"
