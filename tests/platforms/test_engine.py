"""The plugin's engine with real jobs. Their input pipe stays open, as it does in QGIS."""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

import mpscore
from mpscore.catalog.tools import TOOLS
from plugin.engine import run_job, run_python
from plugin.interpreter import Interpreter
from tests import made_up
from tests.platforms.stand_in import Feedback, QgsProcessingException
from tests.systems import windows_only

PYTHON = Interpreter(sys.executable)


def patient(cancel_at=lambda _: False):
    """Cancels a job that hangs, so that its test fails instead of hanging too."""
    deadline = time.monotonic() + 600
    return Feedback(lambda feedback: cancel_at(feedback) or time.monotonic() > deadline)


@pytest.fixture
def scratch(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("scratch")))
    return Path(tempfile.tempdir)


def test_a_job_starts_and_its_progress_warnings_and_results_arrive(folder, scratch):
    Path("brønde.csv").write_text(
        f"x,y,facies\n{made_up.WEST + 55},{made_up.SOUTH + 55},1\n{made_up.WEST - 50},{made_up.SOUTH},0\n"
    )
    job = TOOLS["gosim"](training_image="ti.tif", wells="brønde.csv", realizations=3, seed=4, output="Łódź 1.tif")
    results = run_job(PYTHON, job, feedback := patient())
    assert (mpscore.read_ensemble(results["output"]).values[:, 0, -6, 5] == 1).all()
    assert (results["output"], results["seed_used"]) == (str(folder / "Łódź 1.tif"), 4)
    assert feedback.progress == sorted(feedback.progress)
    assert feedback.progress[-1] == 100
    assert any("outside the grid" in warning for warning in feedback.warnings)
    assert (feedback.console, os.listdir(scratch)) == ([], [])


def test_bad_input_arrives_as_the_cores_message(folder):
    with pytest.raises(QgsProcessingException, match=r"Łódź\.tif does not exist"):
        run_job(PYTHON, TOOLS["gosim"](training_image="Łódź.tif", output="out.tif"), patient())


def test_cancel_ends_a_job_and_leaves_nothing(folder, scratch):
    Path("out.tif").write_text("earlier")
    job = TOOLS["gosim"](training_image="ti.tif", realizations=2000, size="300x300", output="out.tif")
    feedback = patient(lambda feedback: len(feedback.progress) > 3)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run_job(PYTHON, job, feedback)
    assert 3 < len(feedback.progress) < 900
    assert (sorted(os.listdir()), Path("out.tif").read_text()) == (["out.tif", "ti.tif"], "earlier")
    assert os.listdir(scratch) == []


def test_the_end_of_input_is_heard_without_a_kill(folder):
    code = (
        "from mpscore.model.system import wait_for_end_of_input as wait; print('waiting'); wait(); "
        f"open({str(folder / 'heard')!a}, 'w').close()"
    )
    feedback = patient(lambda feedback: feedback.console)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run_python(PYTHON, ["-c", code], feedback, feedback.pushConsoleInfo, grace=60)
    assert Path("heard").exists()


def test_cancel_kills_what_does_not_listen_and_removes_its_files(scratch):
    code = "import tempfile, time; held = tempfile.mkstemp(); print(held[1]); time.sleep(600)"
    feedback = patient(lambda feedback: feedback.console)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run_python(PYTHON, ["-c", code], feedback, feedback.pushConsoleInfo)
    assert scratch in Path(feedback.console[0]).parents
    assert os.listdir(scratch) == []


@pytest.mark.parametrize("is_qgis_own", [True, False])
def test_no_python_takes_itself_for_another(monkeypatch, is_qgis_own):
    monkeypatch.setenv("PYTHONEXECUTABLE", os.path.abspath("python3.exe"))
    feedback = patient()
    code = "import sys; print(sys.executable)"
    run_python(Interpreter(sys.executable, is_qgis_own), ["-c", code], feedback, feedback.pushConsoleInfo)
    assert feedback.console == [sys.executable]


@windows_only
def test_a_result_whose_file_is_opened_during_the_run_arrives_under_another_name(folder):
    Path("out.tif").write_text("earlier")
    held = []

    def open_once_under_way(feedback):
        if feedback.progress and not held:
            held.append(open("out.tif"))  # noqa: SIM115

    job = TOOLS["gosim"](training_image="ti.tif", realizations=40, size="200x200", seed=1, output="out.tif")
    results = run_job(PYTHON, job, feedback := patient(open_once_under_way))
    with held[0] as earlier:
        assert earlier.read() == "earlier"
    assert results["output"] == str(folder / "out-2.tif")
    assert "kept as" in feedback.warnings[-1]
    assert np.unique(mpscore.read_ensemble("out-2.tif").values.filled()).tolist() == [0, 1]
