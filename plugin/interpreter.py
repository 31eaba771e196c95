"""Which Python runs the core, and in what environment."""

from __future__ import annotations

import importlib.util
import os
import re
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsApplication, QgsProcessingException

from .bundle import ROOT
from .host import Host
from .text import tr

PYTHON_SETTING, MODFLOW_SETTING = "MPS_PYTHON", "MPS_MODFLOW"
# These would bind another Python's packages to QGIS's libraries and data.
_QGIS_VARIABLES = re.compile(r"PYTHON|PROJ_(LIB|DATA)|GDAL_(DATA|DRIVER_PATH)|GEOTIFF_CSV|(DY)?LD_.*_PATH")
# With these a Python takes another program for itself. OSGeo4W sets the first.
_DISGUISES = ("PYTHONEXECUTABLE", "__PYVENV_LAUNCHER__")


@dataclass(frozen=True)
class Interpreter:
    path: str
    is_qgis_own: bool = False

    def environment(self) -> dict[str, str]:
        kept = {
            name: value
            for name, value in os.environ.items()
            if name not in _DISGUISES and (self.is_qgis_own or not _QGIS_VARIABLES.match(name))
        }
        search_path = os.pathsep.join(filter(None, [str(ROOT), kept.get("PYTHONPATH")]))
        if modflow := ProcessingConfig.getSetting(MODFLOW_SETTING):
            kept.setdefault("MPSCORE_MODFLOW", modflow)
        return {**kept, "PYTHONPATH": search_path, "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"}


def environment_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath(), "mps_geostat", "environment")


def environment_python() -> Path:
    return environment_folder() / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def ready_mark() -> Path:
    """Written last by Set up, so that a half-built environment is never used."""
    return environment_folder() / "ready"


def requirements(name: str) -> Path:
    return ROOT / "requirements" / f"{name}.txt"


def setup_advice() -> str:
    return tr(
        "Run Processing Toolbox > MPS Geostatistics > Setup > Set up once (in a shell: qgis_process run mps:setup). "
        "It takes a few minutes. Or name a Python that has the packages, in MPSCORE_PYTHON "
        "or under Settings > Options > Processing > Providers > MPS Geostatistics."
    )


def find_interpreter() -> Interpreter:
    chosen = {
        "MPSCORE_PYTHON": os.environ.get("MPSCORE_PYTHON"),
        tr("The Processing setting of MPS Geostatistics"): ProcessingConfig.getSetting(PYTHON_SETTING),
    }
    for origin, name in chosen.items():
        if name:
            path = shutil.which(name)
            if path is None:
                raise QgsProcessingException(
                    tr("{} names {}, which is no program. Correct or clear it.").format(origin, name)
                )
            return Interpreter(os.path.abspath(path))
    if ready_mark().exists() and environment_python().exists():
        return Interpreter(str(environment_python()))
    essential = requirements("core").read_text(encoding="utf-8")
    packages = re.findall(r"^\w+", essential.replace("-", "_"), re.MULTILINE)
    own = Host.here().qgis_python()
    if own and sys.version_info >= (3, 10) and all(map(importlib.util.find_spec, packages)):
        return Interpreter(str(own), is_qgis_own=True)
    if ready_mark().exists():
        raise QgsProcessingException(tr("The environment lost its Python, as in an upgrade of QGIS. ") + setup_advice())
    raise QgsProcessingException(tr("MPS Geostatistics is not set up yet. ") + setup_advice())
