"""The computer that QGIS runs on, and where Pythons are found on it."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from .text import tr

_CONDAS = ("miniforge3", "mambaforge", "miniconda3", "anaconda3", "miniconda", "opt/miniconda3", "opt/anaconda3")


@dataclass(frozen=True)
class Host:
    system: str  # "windows", "macos", "flatpak" or "linux"
    #: `sys.base_prefix`, `sys.executable` and the version of the Python inside QGIS.
    prefix: Path
    executable: Path
    version: tuple[int, int]
    home: Path
    variables: Mapping[str, str]
    root: Path = Path("/")

    @classmethod
    def here(cls) -> Host:
        linux = "flatpak" if "FLATPAK_ID" in os.environ else "linux"
        system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, linux)
        executable = Path(sys.executable or ".")
        return cls(system, Path(sys.base_prefix), executable, sys.version_info[:2], Path.home(), os.environ)

    def qgis_python(self) -> Path | None:
        """On Windows and macOS `sys.executable` is QGIS itself."""
        beside, versioned = self.executable.parent, "python{}.{}".format(*self.version)
        places = (
            self.prefix / "python.exe",
            self.prefix / "bin" / versioned,
            beside / "bin/python3",
            beside / "python",
        )
        return next((place for place in places if place.is_file()), None)

    def pythons(self) -> list[Path]:
        """Those that may carry an environment: QGIS's own, then the newest from each usual place."""
        others = self._windows_pythons() if self.system == "windows" else self._unix_pythons()
        found: dict[str, Path] = {}
        for python in (self.qgis_python(), *others):
            if python and os.path.isfile(python) and not self.is_sham(python):
                found.setdefault(os.path.normcase(os.path.realpath(python)), python)
        return list(found.values())

    def is_sham(self, python: Path) -> bool:
        """Whether it only stands for a Python: it would open a shop or an installer, or works only inside QGIS."""
        if self.system == "macos":
            in_qgis = any(re.fullmatch(r"qgis.*\.app", part, re.IGNORECASE) for part in python.parts)
            bundle = next((folder for folder in self.executable.parents if folder.suffix == ".app"), None)
            return in_qgis or bundle in python.parents or python.parent == self.root / "usr/bin"
        return self.system == "windows" and (
            "WindowsApps" in python.parts or python.parent == self.libraries_of(python)
        )

    def libraries_of(self, python: Path) -> Path | None:
        """OSGeo4W's `bin`, if the Python is OSGeo4W's. Some releases keep the libraries of `ssl` only there."""
        tops = list(python.parents)[1:3] if self.system == "windows" else []
        return next((top / "bin" for top in tops if (top / "bin" / "o4w_env.bat").exists()), None)

    def how_to_get_python(self) -> str:
        return {
            "windows": tr("Install the 64-bit (x64) Python 3.12 from python.org, which needs no administrator"),
            "macos": tr("The Python inside QGIS cannot serve. Install Python 3.12 from python.org, or with Homebrew"),
            "flatpak": tr("Flatpak hides the system's Pythons from QGIS. Install Miniforge in your home folder"),
            "linux": tr("Install Python 3.10 or later with its venv module (on Debian and Ubuntu, python3-venv)"),
        }[self.system] + tr(", and run Set up again. If it is in an unusual place, pick it under 'Python to build on'.")

    def _on_path(self) -> list[Path]:
        return [Path(folder) for folder in self.variables.get("PATH", "").split(os.pathsep) if os.path.isabs(folder)]

    def _windows_pythons(self) -> Iterator[Path]:
        # OSGeo4W replaces PATH, so look where the installers put them.
        folders = {name: self.variables.get(name) for name in ("LOCALAPPDATA", "PROGRAMFILES", "PROGRAMDATA")}
        for name, pattern in (
            ("LOCALAPPDATA", "Programs/Python/Python3*"),
            ("LOCALAPPDATA", "Python/pythoncore-3*"),
            ("PROGRAMFILES", "Python3*"),
        ):
            if folder := folders[name]:
                yield from _newest_first(Path(folder), f"{pattern}/python.exe")
        for folder in filter(None, (str(self.home), folders["LOCALAPPDATA"], folders["PROGRAMDATA"])):
            yield from (Path(folder, conda, "python.exe") for conda in _CONDAS)
        yield from (folder / "python.exe" for folder in self._on_path())

    def _unix_pythons(self) -> Iterator[Path]:
        # A program started from the Dock or a menu has a bare PATH.
        yield from _newest_first(self.root, "Library/Frameworks/Python.framework/Versions/3.*/bin/python3")
        usual = [self.root / folder for folder in ("opt/homebrew/bin", "usr/local/bin", "opt/local/bin", "usr/bin")]
        for folder in (*usual, *self._on_path()):
            yield from (one for one in _newest_first(folder, "python3*") if re.fullmatch(r"python3[.\d]*", one.name))
        yield from (top / conda / "bin/python3" for top in (self.home, self.root / "opt") for conda in _CONDAS)
        for pattern in (".pyenv/versions/3.*", ".local/share/uv/python/cpython-3.*"):
            yield from _newest_first(self.home, f"{pattern}/bin/python3")


def _newest_first(folder: Path, pattern: str) -> Iterable[Path]:
    def minor_version(python: Path) -> int:
        match = re.search(r"3\.?(\d+)", str(python.relative_to(folder)))
        return int(match[1]) if match else 0

    try:
        return sorted(folder.glob(pattern), key=minor_version, reverse=True)
    except OSError:
        return []
