"""Finding MODFLOW 6 and flopy, and running the program."""

import contextlib
import importlib
import os
import re
import shutil
import subprocess  # nosec B404
import sys
from pathlib import Path
from typing import Any

from mpscore.model.errors import InputError
from mpscore.model.progress import ReportProgress

_OLDEST = (6, 6)  # whose particle tracking passes dry cells
_GET_IT = (
    "In QGIS, run Set up with 'Fetch MODFLOW 6' ticked. Elsewhere, install conda-forge's modflow6, or run "
    "get-modflow :python, and put mf6 on the path or name it in MPSCORE_MODFLOW."
)
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)


def import_flopy() -> Any:
    try:
        return importlib.import_module("flopy")
    except ImportError as error:
        raise InputError(
            "Flow needs flopy, which is not installed. In QGIS, run Set up with 'Flow' ticked; "
            'elsewhere, run pip install ".[flow]" in the project\'s folder.'
        ) from error


def find_modflow() -> str:
    if named := os.environ.get("MPSCORE_MODFLOW"):
        if found := shutil.which(named) or shutil.which("mf6", path=named):
            return os.path.abspath(found)
        raise InputError(
            f"MPSCORE_MODFLOW, or the setting for MODFLOW, names {named}, which is no program. Correct or clear it."
        )
    folders = [os.path.join(sys.prefix, "modflow", "bin"), os.path.dirname(sys.executable), os.environ.get("PATH", "")]
    if not (found := shutil.which("mf6", path=os.pathsep.join(folders))):
        raise InputError(f"MODFLOW 6 was not found. {_GET_IT}")
    return os.path.abspath(found)


def check_modflow() -> str:
    """Its version."""
    program, said = find_modflow(), ""
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        options: dict[str, Any] = {"stdin": subprocess.DEVNULL, "timeout": 60, "creationflags": _NO_WINDOW}
        said = subprocess.run(  # nosec B603
            [program, "-v"], capture_output=True, text=True, errors="replace", **options
        ).stdout
    if not (found := re.search(r"\b(\d+)\.(\d+)\.\d+", said)) or (int(found[1]), int(found[2])) < _OLDEST:
        raise InputError(f"{program} is not MODFLOW {_OLDEST[0]}.{_OLDEST[1]} or later. {_GET_IT}")
    return found[0]


def run_modflow(folder: Path, progress: ReportProgress) -> str | None:
    """What it said, if it failed. It is stopped when `progress` raises."""
    with open(folder / "mf6.log", "w+", encoding="utf-8", errors="replace") as said:
        streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": said, "stderr": said}
        words = [find_modflow()]
        with subprocess.Popen(words, cwd=folder, creationflags=_NO_WINDOW, **streams) as process:  # nosec B603
            try:
                while process.returncode is None:
                    progress(0.5)
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(0.1)
            finally:
                process.kill()
        said.seek(0)
        text = " ".join(said.read().split())
    if "Normal termination" in text:
        return None
    return text.partition("ERROR REPORT:")[2].partition("UNIT ERROR REPORT")[0].strip()[:400] or text[-300:]
