import os
import random
import shutil
import sys
import uuid
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from hypothesis import settings

from mpscore.cli import commands
from tests import made_up
from tests.plugin.harness import Qgis, require_qgis

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, holding a 64x64 training image ti.tif."""
    monkeypatch.chdir(tmp_path)
    made_up.save("ti.tif", made_up.channels(64), made_up.LEGEND)
    return tmp_path


@pytest.fixture
def cli(folder):
    """Runs the command in this process, checks its exit status, and returns what it printed."""

    def run(line, *more, status=0):
        result = CliRunner().invoke(commands, [*line.split(), *map(str, more)], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return run


@pytest.fixture(scope="session")
def mf6():
    """The path of the real program."""
    found = shutil.which("mf6") or shutil.which("mf6", path=made_up.ROOT / ".venv" / "modflow" / "bin")
    return found or (pytest.fail if os.environ.get("CI") else pytest.skip)("MODFLOW 6 is not installed")


@pytest.fixture
def bare_qgis(tmp_path_factory):
    require_qgis()
    return Qgis(tmp_path_factory.mktemp("qgis"))


@pytest.fixture(scope="session")
def qgis(tmp_path_factory):
    """With the tests' Python as the core's."""
    require_qgis()
    installed = Qgis(tmp_path_factory.mktemp("qgis"))
    installed.environment["MPSCORE_PYTHON"] = sys.executable
    made_up.copy_compiled_kernels(installed.plugins / "mps_geostat" / "core")
    return installed


@pytest.fixture(autouse=True)
def repeatable_seeds(monkeypatch):
    """Runs without a seed still differ from each other, but a test passes or fails the same way every time."""
    monkeypatch.setattr("mpscore.library.realizations.secrets", SimpleNamespace(randbelow=random.Random(0).randrange))


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("MPSCORE_CACHE", str(tmp_path_factory.getbasetemp() / "cache" / uuid.uuid4().hex))
    monkeypatch.delenv("MPSCORE_LEARNED", raising=False)
