import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
import shapely

import mpscore
from mpscore.io.projection import project
from tests import made_up
from tests.made_up import SOUTH, WEST

JOB = "simulate vqmps ti.tif --wells wells.gpkg -n 2 --seed 1 -o first.tif"


def save_well(facies):
    Path("wells.gpkg").unlink(missing_ok=True)
    made_up.save_shapes("wells.gpkg", [shapely.Point(WEST + 5, SOUTH + 5)], facies=[facies])


def test_the_ensemble_and_its_report_name_the_inputs(cli):
    save_well(1)
    cli(JOB)
    cli("compare ti.tif first.tif -o report.html")
    record, page = mpscore.read_ensemble("first.tif").job, Path("report.html").read_text("utf-8")
    assert record["version"] == mpscore.__version__
    for entry, name in zip(record["sources"], ("ti.tif", "wells.gpkg"), strict=True):
        assert entry["sha256"] == hashlib.sha256(Path(name).read_bytes()).hexdigest()
        assert (entry["layer"], entry["source"]) == (Path(name).stem, str(Path(name).absolute()))
        assert entry["sha256"] in page
    assert f"MPS Geostatistics {mpscore.__version__}" in page


def test_a_rerun_says_what_has_changed_and_keeps_the_first_runs_files(cli):
    save_well(1)
    cli(f"{JOB} --summary probability.tif")
    first = Path("probability.tif").read_bytes()
    save_well(1)  # the same features in a new file
    assert "changed" not in cli("run first.tif -o same.tif")
    save_well(0)
    said = cli("run first.tif -o again.tif")
    assert "wells.gpkg has changed" in said
    assert "ti.tif has changed" not in said
    assert Path("probability.tif").read_bytes() == first
    assert mpscore.read_raster("again_summary.tif").values[:, -1, 0].tolist() == [1, 0]
    assert "These have changed: --wells." in cli(f"{JOB} --resume", status=2)
    assert "these have changed: --wells\n" in cli(JOB)


def test_a_temporary_layer_that_is_gone_is_named(cli):
    save_well(1)
    told = {"path": str(Path("wells.gpkg").absolute()), "layer": "<b>my bores", "source": "a temporary layer"}
    parameters = {"training_image": "ti.tif", "wells": "wells.gpkg", "output": "first.tif"}
    Path("job.json").write_text(json.dumps({"format": 1, "tool": "vqmps", "parameters": parameters, "sources": [told]}))
    cli("run job.json")
    Path("wells.gpkg").unlink()
    assert "It held the layer '<b>my bores', from a temporary layer" in cli("run first.tif", status=2)
    cli("compare ti.tif first.tif -o report.html")
    assert "&lt;b&gt;my bores" in Path("report.html").read_text("utf-8")


def test_several_layers_of_wells_each_with_its_field_and_crs(cli):
    save_well(1)
    x, y = project(np.array([WEST + 305.0]), np.array([SOUTH + 5.0]), made_up.CRS, "EPSG:4326")
    made_up.save_shapes("old.gpkg", shapely.points(x, y), "EPSG:4326", rock=["Sand"], facies=[0])
    made_up.save_rows("logs.csv", "well,x,y,from,to,unit", [["A", WEST + 605, SOUTH + 5, 0, 2, "clay"]])
    layers = "--wells wells.gpkg --value facies --wells old.gpkg --value rock --wells logs.csv --value unit"
    cli(f"simulate vqmps ti.tif {layers} -n 8 -o e.tif")
    assert (mpscore.read_ensemble("e.tif").values[:, 0, -1, [0, 30, 60]] == [1, 1, 0]).all()
    cli("run e.tif -o again.tif")
    np.testing.assert_array_equal(mpscore.read_ensemble("again.tif").values, mpscore.read_ensemble("e.tif").values)
    assert "2 fields for 3 layers" in cli(f"simulate vqmps ti.tif {layers[:-13]} -o e.tif", status=2)


def test_logs_in_feet_and_metres_join_and_namesakes_stay_apart(folder):
    made_up.save_rows("a.csv", "well,x,y,z (m),from (m),to (m),facies", [["BH1", 0, 0, 10, 0, 2, 1]])
    made_up.save_rows("b.csv", "well,x,y,z (ft),from (ft),to (ft),facies", [["BH1", 90, 0, 100, 0, 10, 0]])
    wells = mpscore.read_wells(["a.csv", "b.csv"])
    assert wells.names.tolist() == ["BH1", "BH1 (2)"]
    assert wells.ends[:, 2] == pytest.approx([8, 27.432])
