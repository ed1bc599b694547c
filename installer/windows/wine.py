"""Running Windows programs on Linux, in a Wine prefix of their own."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bootstrap import WINE

# Nothing offers to install Mono or Gecko, writes to the Linux menu, or waits in a debugger after a crash.
# "n,b" makes Wine prefer the stand-ins to its own libraries of those names.
_OVERRIDES = "mscoree,mshtml,winemenubuilder.exe,winedbg.exe=;ucrtbase,mscms=n,b"


def windows_path(path: Path) -> str:
    """Return the path as a program under Wine sees it, where drive Z: is the root."""
    return "Z:" + str(path.absolute()).replace("/", "\\")


class Wine:
    """A context in which programs run. Leaving it ends every process of the prefix."""

    def __init__(self, prefix: Path, display: str = "") -> None:
        self.prefix, self.system = prefix, prefix / "drive_c/windows/system32"
        # The host's settings for Python and Qt would mislead their Windows builds, so none is passed on.
        self._environment = {
            "PATH": os.defpath,
            "HOME": str(prefix),
            "LC_ALL": "C.UTF-8",
            "DISPLAY": display,
            "WINEPREFIX": str(prefix),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": _OVERRIDES,
        }

    def __enter__(self) -> "Wine":
        self.prefix.mkdir(parents=True, exist_ok=True)
        try:
            # Wine's services keep the streams of the program that starts them, and a pipe would never close.
            self._serve("--persistent")
            self._quietly(WINE, "wineboot")
            self._quietly(WINE, "winecfg", "-v", "win10")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._serve("--kill")
        self._serve("--wait")

    def add_libraries(self, folder: Path) -> None:
        for library in folder.glob("*.dll"):
            (self.system / library.name).unlink(missing_ok=True)  # Wine may have its own mapped.
            shutil.copyfile(library, self.system / library.name)

    @contextmanager
    def start(
        self, *command: str | Path, cwd: Path | None = None, **variables: str
    ) -> Iterator[subprocess.Popen[bytes]]:
        """Python does not start under Wine if its output is a file, so it always gets pipes."""
        with subprocess.Popen(
            [WINE, *(windows_path(part) if isinstance(part, Path) else part for part in command)],
            cwd=cwd or self.prefix,
            env=self._environment | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    def run(
        self, *command: str | Path, cwd: Path | None = None, seconds: float = 900, **variables: str
    ) -> subprocess.CompletedProcess[str]:
        with self.start(*command, cwd=cwd, **variables) as process:
            output, errors = (text.decode(errors="replace") for text in process.communicate(timeout=seconds))
        return subprocess.CompletedProcess(command, process.returncode, output, errors)

    def _serve(self, option: str) -> None:
        self._quietly(WINE.with_name("wineserver"), option, check=False)

    def _quietly(self, *command: str | Path, check: bool = True) -> None:
        nothing = subprocess.DEVNULL
        subprocess.run(
            command, env=self._environment, stdin=nothing, stdout=nothing, stderr=nothing, timeout=300, check=check
        )
