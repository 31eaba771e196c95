"""Building and repairing the core's Python environment."""

from __future__ import annotations

import contextlib
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from .engine import remove_folder, run_python
from .host import Host
from .interpreter import Interpreter, environment_folder, environment_python, ready_mark, requirements
from .pip_faults import explain_pip
from .text import tr


class Part(NamedTuple):
    """What one file of requirements installs."""

    label: str
    module: str  # which must load afterwards
    #: Megabytes of wheels, rounded up: on Windows and macOS, and on Linux, where PyTorch brings CUDA.
    download: tuple[int, int]

    def megabytes(self, host: Host) -> int:
        return self.download[host.system in ("linux", "flatpak")]


CORE = Part("the methods", "mpscore", (290, 350))
EXTRAS = {
    "gan": Part("GAN", "torch", (150, 3000)),
    "cluster": Part("Cluster", "distributed", (10, 10)),
    "flow": Part("Flow", "flopy", (20, 20)),
}
_ROOM_PER_DOWNLOAD = 4  # unpacked, with Python's compiled files

# Any Python 3 can run this, and so say that it is too old.
_DESCRIBE = """
import importlib.util, sys, sysconfig
has_venv = all(map(importlib.util.find_spec, ("venv", "ensurepip")))
print("python", sys.version_info[1], sysconfig.get_platform(), sys.maxsize > 2**32, has_venv)
"""


class _UnfitError(QgsProcessingException):
    """This Python cannot serve, but another may."""


class Builder:
    def __init__(self, host: Host, feedback: QgsProcessingFeedback, wheels: str | None = None) -> None:
        """`wheels` is a folder to install from, in place of the internet."""
        self._host, self._feedback, self._wheels = host, feedback, wheels
        self._python = Interpreter(str(environment_python()))

    def set_up(
        self, base: Path | None, extras: Sequence[str], save_to: str | None = None, with_modflow: bool = False
    ) -> None:
        """`base` is the user's choice of Python. `save_to` is a folder that gets the wheels, for other computers."""
        extras = [*extras, *["flow"] * with_modflow]
        present = [name for name, part in EXTRAS.items() if _holds(part.module)]
        extras = [name for name in EXTRAS if name in extras or name in present]
        reusable = base is None and ready_mark().exists() and self._runs()
        self._announce([CORE] * (not reusable) + [EXTRAS[n] for n in extras if not (reusable and n in present)])
        if reusable:
            try:
                self._install_core()
            except _UnfitError as fault:
                self._feedback.pushWarning(str(fault))
                reusable = False
        if not reusable:
            self._rebuild(base)
        packages = self._install_formats()
        faults = {name: why for name in extras if (why := self._install_extra(name))}
        if with_modflow and (why := self._fetch_modflow()):
            faults["modflow"] = why
        if save_to:
            self._feedback.pushInfo(tr("Saving the wheels in {}").format(save_to))
            self._pip(
                "download", ["core", *(name for name in extras if name not in faults)], f"--dest={save_to}", *packages
            )
        if faults:
            raise QgsProcessingException(" ".join([tr("MPS Geostatistics is ready, and works."), *faults.values()]))

    def _run(self, python: Interpreter, *arguments: str, quiet: bool = False) -> tuple[bool, list[str]]:
        """Whether it succeeded, and its lines."""
        lines: list[str] = []

        def on_line(line: str) -> None:
            lines.append(line)
            if not quiet:
                self._feedback.pushConsoleInfo(line)

        try:
            return run_python(python, list(arguments), self._feedback, on_line) == 0, lines
        except QgsProcessingException as error:
            if self._feedback.isCanceled():
                raise
            return False, [str(error)]

    def _runs(self) -> bool:
        """An upgrade of QGIS takes away the Python beneath the environment, or changes its version."""
        runs = self._run(self._python, "-c", "import pip", quiet=True)[0]
        if not runs:
            self._feedback.pushInfo(tr("The environment no longer runs, as after an upgrade of QGIS. It is made anew."))
        return runs

    def _announce(self, parts: Sequence[Part]) -> None:
        download = sum(part.megabytes(self._host) for part in parts)
        if not download:
            self._feedback.pushInfo(tr("The packages are there. Only those that are out of date are fetched."))
            return
        room = download * _ROOM_PER_DOWNLOAD
        source = tr("Nothing is downloaded") if self._wheels else tr("The download is up to {} MB").format(download)
        self._feedback.pushInfo(tr("{}, and the packages take up to {} MB on disk.").format(source, room))
        nearest = next(folder for folder in environment_folder().parents if folder.exists())
        # Extras may fail by themselves later; only the core is worth refusing for.
        needed, free = CORE.megabytes(self._host) * _ROOM_PER_DOWNLOAD, shutil.disk_usage(nearest).free // 10**6
        if CORE in parts and free < needed:
            raise QgsProcessingException(tr("{} has {} MB free, and {} are needed.").format(nearest, free, needed))

    def _rebuild(self, chosen: Path | None) -> None:
        faults = []
        with _kept_until_success(environment_folder()):
            for base in [chosen] if chosen else self._host.pythons():
                try:
                    self._create(base)
                    self._install_core()
                    return
                except _UnfitError as fault:
                    self._feedback.pushInfo(str(fault))
                    faults.append(str(fault))
            remedy = self._host.how_to_get_python()
            if self._wheels and any(self._wheels in fault for fault in faults):
                remedy = tr("Save the wheels on a computer with the same system and Python; see Help.")
            raise QgsProcessingException("\n".join([tr("No Python was found that can serve."), *faults, remedy]))

    def _describe(self, python: Path) -> str:
        """Its version and platform. Raises for one that cannot carry the environment."""
        if self._host.is_sham(python):
            raise _UnfitError(tr("{} only stands in for a Python, and cannot make an environment.").format(python))
        ran, lines = self._run(Interpreter(str(python)), "-c", _DESCRIBE, quiet=True)
        answers = [line.split() for line in lines if line.startswith("python ")]
        if not (ran and answers and len(answers[-1]) == 5):
            raise _UnfitError(tr("{} does not run as a Python 3: {}").format(python, lines[-1] if lines else ""))
        _, minor, platform, is_64_bit, has_venv = answers[-1]
        if int(minor) < 10:
            raise _UnfitError(tr("{} is Python 3.{}, and 3.10 or later is needed.").format(python, minor))
        if is_64_bit != "True":
            raise _UnfitError(tr("{} has 32 bits, and 64 are needed.").format(python))
        if has_venv != "True":
            raise _UnfitError(tr("{} lacks the modules venv and ensurepip.").format(python))
        return f"Python 3.{minor} ({platform})"

    def _create(self, base: Path) -> None:
        folder, about = environment_folder(), self._describe(base)
        self._feedback.pushInfo(tr("Making an environment in {} on {}, {}").format(folder, base, about))
        # The base runs without QGIS's variables, as the environment will.
        made, lines = self._run(Interpreter(str(base)), "-m", "venv", "--clear", str(folder))
        if not made:
            raise _UnfitError(tr("{} could not make an environment: {}").format(base, " ".join(lines[-3:])))
        if libraries := self._host.libraries_of(base):
            line = "import os; os.path.isdir({0!a}) and os.add_dll_directory({0!a})\n".format(str(libraries))
            (folder / "Lib" / "site-packages" / "osgeo4w.pth").write_text(line, encoding="ascii")
        self._feedback.setProgress(5)

    def _pip(self, command: str, lists: Sequence[str], *more: str) -> None:
        # Building numba or rasterio from source takes a compiler, and libraries that nobody has.
        options = ["--no-input", "--disable-pip-version-check", "--progress-bar=off", "--only-binary=:all:"]
        if self._wheels:
            options += ["--no-index", f"--find-links={self._wheels}"]
        options += [f"--requirement={requirements(name)}" for name in lists]
        done, lines = self._run(self._python, "-m", "pip", command, *options, *more)
        if not done:
            fault = explain_pip("\n".join(lines), self._describe(Path(self._python.path)), self._wheels)
            raise (_UnfitError if fault.lies_with_python else QgsProcessingException)(fault.message)

    def _install_core(self) -> None:
        self._feedback.pushInfo(tr("Installing packages"))
        self._pip("install", ["core"])
        self._feedback.setProgress(40)
        compiled, lines = self._run(self._python, "-m", "mpscore", "warm-up")
        if not compiled:
            raise _UnfitError(self._does_not_load(CORE, lines))
        ready_mark().touch()
        self._feedback.setProgress(80)

    def _install_formats(self) -> list[str]:
        """Each package serves one format, and the rest works without it. Returns those that were installed."""
        installed = []
        for line in requirements("formats").read_text(encoding="utf-8").splitlines():
            package, served = (part.strip() for part in line.split("#"))
            try:
                self._pip("install", ["core"], package)
                installed.append(package)
            except QgsProcessingException as fault:
                if self._feedback.isCanceled():
                    raise
                self._feedback.pushWarning(tr("Everything but {} will work. {}").format(served, fault))
        return installed

    def _install_extra(self, name: str) -> str | None:
        """Returns what went wrong, if anything did."""
        part = EXTRAS[name]
        self._feedback.pushInfo(tr("Installing the packages for {}").format(part.label))
        try:
            self._pip("install", ["core", name])  # with the core's list, so that pip keeps to its limits
        except QgsProcessingException as fault:
            if self._feedback.isCanceled():
                raise
            return tr("But {} could not be installed. {}").format(part.label, fault)
        loads, lines = self._run(self._python, "-c", f"import {part.module}")
        return None if loads else self._does_not_load(part, lines)

    def _fetch_modflow(self) -> str | None:
        """From its makers' releases, by flopy's own script. Returns what went wrong, if anything did."""
        folder = environment_folder() / "modflow" / "bin"
        folder.mkdir(parents=True, exist_ok=True)
        self._feedback.pushInfo(tr("Fetching MODFLOW 6 from the US Geological Survey's releases on GitHub"))
        words = ("-m", "flopy.utils.get_modflow", str(folder), "--repo", "modflow6", "--subset", "mf6")
        done, lines = self._run(self._python, *words)
        remedy = tr("Download it from usgs.gov, and name mf6 under Settings > Options > Processing > Providers.")
        return (
            None
            if done
            else tr("But MODFLOW 6 could not be fetched ({}). ").format(lines[-1] if lines else "") + remedy
        )

    def _does_not_load(self, part: Part, lines: Sequence[str]) -> str:
        message = tr("The packages for {} do not load: {}").format(part.label, lines[-1] if lines else "")
        if self._host.system == "windows" and any("dll" in line.lower() for line in lines[-5:]):
            message += tr(" Install Microsoft's Visual C++ Redistributable (x64).")
        return message


def _holds(module: str) -> bool:
    patterns = (f"Lib/site-packages/{module}", f"lib/*/site-packages/{module}")
    return any(any(environment_folder().glob(pattern)) for pattern in patterns)


@contextlib.contextmanager
def _kept_until_success(folder: Path) -> Iterator[None]:
    """The block builds the folder anew. If it fails, what was there comes back."""
    earlier = folder.with_name(f"{folder.name}.earlier")
    try:
        if folder.exists():
            shutil.rmtree(earlier, ignore_errors=True)
            folder.rename(earlier)
    except OSError as error:
        raise QgsProcessingException(
            tr("{} cannot be replaced ({}). Let running jobs end, and retry.").format(folder, error.strerror)
        ) from error
    try:
        yield
    except BaseException:
        remove_folder(folder)
        with contextlib.suppress(OSError):
            earlier.rename(folder)
        raise
    remove_folder(earlier)
