"""What was written against a release keeps working, and what was stored with it opens whole."""

import json
import shutil
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import shapely

import mpscore
from mpscore.catalog.tools import TOOLS
from mpscore.cli import commands
from mpscore.io.tables import read_table
from mpscore.jobs import load_job
from tests import made_up
from tests.released import record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, folder):
    """Its files are in the working folder."""
    shutil.copytree(request.param, folder, dirs_exist_ok=True)
    return json.loads(Path("interface.json").read_text())


def test_there_is_a_record_of_each_release():
    assert {"4685871", "159f7e2"} <= {path.name for path in RELEASES}


def test_every_name_argument_flag_and_choice_is_kept(release):
    today = record.promises()
    lost = {subject: set(names) - set(today.get(subject, ())) for subject, names in release["promises"].items()}
    assert not {subject: names for subject, names in lost.items() if names}


def test_nothing_more_is_required(release):
    today = record.demands()
    assert not {tool: more for tool, names in release["demands"].items() if (more := set(today[tool]) - set(names))}


def flags_of(release, tool):
    return {name for name in release["promises"].get(f"tool {tool}", ()) if name.startswith("-") and " " not in name}


def test_the_command_takes_every_flag(release):
    for name in release["demands"]:
        command = (commands.commands["simulate"] if TOOLS[name].method else commands).commands[name]
        positional = {TOOLS[name].parameters()[one.name].flag for one in command.params if one.name in one.opts}
        assert flags_of(release, name) <= positional.union(*(one.opts for one in command.params))


def test_the_python_of_its_manual_runs(release, capsys):
    for name in ("channels.tif", "site.tif"):
        shutil.copy("image.tif", name)
    made_up.save_shapes("wells.gpkg", [shapely.Point(570_055, 6_230_105)], facies=np.array([1]))
    Path("wells.csv").write_text("x,y,facies\n570055,6230105,1\n")
    matplotlib.use("agg")
    exec(Path("script.txt").read_text(), {})
    assert capsys.readouterr().out.endswith("(10, 1, 32, 32)\n")
    assert mpscore.read_raster("probability.tif").values[:, 21, 5].tolist() == [0, 1]


def test_the_fields_of_a_cross_validation_keep_their_names_and_words(cli):
    sample = made_up.wells_at(made_up.channels(64), made_up.scattered((64, 64), 30), made_up.site(64, 64))
    made_up.save_rows("wells.csv", "x,y,facies", zip(sample.x, sample.y, sample.values, strict=True))
    cli("crossvalidate ti.tif --wells wells.csv --methods rpafsim --folds 2 -n 4 --seed 1 -o points.gpkg")
    points = read_table("points.gpkg")
    assert set(points.texts("status")) == {"foretold", "missed"}
    np.testing.assert_array_equal(points.numbers("chance"), points.numbers("probability"))


def test_an_ensemble_opens_whole(release):
    ensemble = mpscore.read_ensemble("ensemble.tif")
    np.testing.assert_array_equal(ensemble.values, np.load("ensemble.npy"))
    assert (ensemble.grid.shape, ensemble.grid.top, ensemble.grid.thickness) == ((6, 32, 32), 40, 2)
    assert ensemble.grid.transform == (10, 0, 570_000, 0, -10, 6_230_320)
    assert "25832" in ensemble.grid.crs
    assert (ensemble.legend[1].name, ensemble.legend[1].colour) == ("sand", "#e6a117")
    job = load_job("ensemble.tif")
    assert (job.id, job.seed, job.realizations, job.neighbours) == ("vqmps", 7, 3, 20)


def test_a_job_file_runs(release, cli):
    job = json.loads(Path("job.json").read_text())
    job["parameters"].update(training_image="volume.tif", wells="wells.csv", output="again.tif")
    Path("moved.json").write_text(json.dumps(job))
    cli("run moved.json")
    again = mpscore.read_ensemble("again.tif")
    assert again.grid == mpscore.read_ensemble("ensemble.tif").grid
    assert again.values[:, (0, 3), (21, 6), (5, 20)].tolist() == [[1, 0]] * 3
    assert again.legend[1].name == "sand"


@pytest.mark.parametrize("network", ["convolutional", "paper"])
def test_a_trained_gan_draws_what_it_drew(release, network):
    pytest.importorskip("torch")
    drawn = mpscore.simulate(mpscore.Gan(keep_specks=True), f"{network}.safetensors", realizations=2, seed=1).values
    then = np.load(f"{network}.npy")
    assert 0.02 < then.mean() < 0.95
    assert (drawn == then).mean() > 0.99  # other processors round otherwise


def test_a_gans_training_goes_on(release):
    pytest.importorskip("torch")
    training = {"crop": "16x16", "channels": 2, "steps": 2, "threads": 1, "resume": True}
    results = mpscore.run("train-gan", training_image="image.tif", **training, output="convolutional.safetensors")
    assert results["steps_done"] == 1002


def test_processing_has_every_algorithm_and_parameter_id(release, qgis):
    today = qgis.script("parameter_ids")
    for tool in release["demands"]:
        ids = {flag[2:].upper().replace("-", "_") for flag in flags_of(release, tool) if flag.startswith("--")}
        assert ids <= set(today[f"mps:{tool.replace('-', '')}"])


def test_the_example_models_run(release, qgis):
    ids = qgis.script("outputs_of_models")  # they differ between versions of QGIS

    def run_model(name, inputs, **outputs):
        qgis.run(name, **inputs, **{ids[name][label]: path for label, path in outputs.items()})

    site = {"image": "image.tif", "grid": "image.tif", "realizations": 3}
    made_up.save_shapes("wells.gpkg", [shapely.Point(570_055, 6_230_105)], facies=np.array([1]))
    wells = {"wells": "wells.gpkg", "value": "facies"}
    run_model("wells_to_probability.model3", site | wells, Probability="chance.tif", Likeliest="likeliest.tif")
    assert mpscore.read_raster("chance.tif").values[:, 21, 5].tolist() == [0, 1]

    made_up.save_shapes("axes.gpkg", [shapely.LineString([(570_000, 6_230_000), (570_320, 6_230_320)])])
    run_model("axes_to_report.model3", site | {"axes": "axes.gpkg"}, Ensemble="turned.tif", Report="report.html")
    assert "3 realizations" in Path("report.html").read_text(encoding="utf-8")

    inputs = {"grid": "ti.tif", "layers": 12, "realizations": 2}
    run_model("objects_to_thickness.model3", inputs, Ensemble="deep.tif", Thickness="thickness.tif")
    channels = mpscore.read_ensemble("deep.tif").values
    np.testing.assert_allclose(mpscore.read_raster("thickness.tif").values[0], channels.sum(axis=1).mean(axis=0))

    if Path("boreholes_to_volumes.model3").exists():
        made_up.save_rows(
            "logs.csv", "well,x,y,from,to,facies", made_up.log_rows(made_up.blobs((8, 20, 20)).clip(0, 1), 12)
        )
        inputs = {"logs": "logs.csv", "thickness": 2, "realizations": 3}
        run_model(
            "boreholes_to_volumes.model3", inputs, Ensemble="e.tif", Report="r.html", Volumes="v.csv", Chance="c.tif"
        )
        assert Path("v.csv").read_text().splitlines()[-1].startswith("P90")
