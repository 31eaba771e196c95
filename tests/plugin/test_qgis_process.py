import csv
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import shapely
from rasterio import warp

import mpscore
from mpscore.catalog import TOOLS
from tests import made_up


@pytest.fixture
def wells(folder):
    cells = made_up.scattered((64, 64), 15)
    sample = made_up.wells_at(made_up.channels(64, seed=2), cells, made_up.site(64, 64))
    points = zip(sample.x, sample.y, sample.values, strict=True)
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [x, y]}, "properties": {"facies": int(value)}}
        for x, y, value in points
    ]
    crs = {"type": "name", "properties": {"name": made_up.CRS}}
    Path("brønde 1.geojson").write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return cells, sample.values


def test_an_algorithm_honours_wells_and_logs_its_command(qgis, wells, cli):
    values = {"WELLS": "brønde 1.geojson", "VALUE": "facies", "SEARCH": "binary", "REALIZATIONS": 3, "SEED": 5}
    results, log = qgis.run("mps:vqmps", TRAINING_IMAGE="ti.tif", OUTPUT="ud æ.tif", **values)
    fields = mpscore.read_ensemble(results["OUTPUT"]).values
    assert (fields[:, *wells[0]] == wells[1]).all()
    assert results["SEED_USED"] == 5
    assert 'color="#ddaa11"' in Path("ud æ.qml").read_text()

    Path("ud æ.tif").unlink()
    command = re.search(r'"mpscore (simulate vqmps .*?--search binary)', log)[1]
    cli("", *shlex.split(command))
    np.testing.assert_array_equal(mpscore.read_ensemble("ud æ.tif").values, fields)


def test_a_model_feeds_the_ensemble_to_a_native_algorithm(qgis, wells):
    output = qgis.script("chain_model")
    qgis.run("chain.model3", ti="ti.tif", wells="brønde 1.geojson", **{output: "sampled.csv"})
    with open("sampled.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [[float(row[f"SAMPLE_{band}"]) for row in rows] for band in (1, 2, 3)] == [wells[1].tolist()] * 3


def test_an_extent_in_degrees_gives_a_grid_in_the_images_crs(qgis, folder):
    west, south, east, north = warp.transform_bounds(made_up.CRS, "EPSG:4326", 570_000, 6_210_000, 570_400, 6_210_200)
    qgis.run(
        "mps:snesim", TRAINING_IMAGE="ti.tif", EXTENT=f"{west},{east},{south},{north} [EPSG:4326]", OUTPUT="out.tif"
    )
    grid = mpscore.read_ensemble("out.tif").grid
    assert grid.transform == pytest.approx((10, 0, 570_000, 0, -10, 6_210_200), abs=10)
    assert grid.shape == pytest.approx((1, 20, 40), abs=2)


def test_bad_input_fails_with_the_cores_message(qgis, folder):
    done = qgis.call("run", "mps:rpafsim", "--", "TRAINING_IMAGE=ti.tif", "SIZE=9x9x9", "OUTPUT=out.tif")
    assert done.returncode != 0
    assert "rpafsim cannot take a 2D training image for a 3D grid" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_new_profile_lists_the_algorithms_asks_for_set_up_and_then_works(bare_qgis, folder):
    listed = set(re.findall(r"mps:(\w+)", bare_qgis.call("list").stdout))
    assert listed == {"setup", *(name.replace("-", "") for name in TOOLS)}
    done = bare_qgis.call("run", "mps:vqmps", "--", "TRAINING_IMAGE=ti.tif", "OUTPUT=out.tif")
    assert done.returncode != 0
    assert "qgis_process run mps:setup" in done.stderr

    results, _ = bare_qgis.run("mps:setup")
    assert Path(results["ENVIRONMENT"]).is_relative_to(bare_qgis.profile)
    results, log = bare_qgis.run("mps:vqmps", TRAINING_IMAGE="ti.tif", OUTPUT="out.tif")
    assert "Compiling" not in log
    assert len(mpscore.read_ensemble(results["OUTPUT"])) == 10


def test_maps_reach_the_core_as_numbers_rasters_and_polygons(qgis, folder):
    west, south = made_up.WEST, made_up.SOUTH
    made_up.save_shapes("area.gpkg", [shapely.box(west, south, west + 640, south + 400)])
    made_up.save_shapes("axis.gpkg", [shapely.LineString([(west, south + 640), (west + 640, south)])])
    made_up.save("trend.tif", np.indices((64, 64))[1] / 64)
    qgis.run("mps:rotationfield", LINES="axis.gpkg", LIKE="ti.tif", OUTPUT="rotation.tif")
    maps = {
        "MASK": "area.gpkg",
        "ROTATION": "rotation.tif",
        "AFFINITY": 1.2,
        "TI_SECONDARY": "trend.tif",
        "SECONDARY": "trend.tif",
    }
    qgis.run("mps:gosim", TRAINING_IMAGE="ti.tif", OUTPUT="out.tif", **maps)
    ensemble = mpscore.read_ensemble("out.tif")
    assert ensemble.job["parameters"]["affinity"] == [1.2]
    assert (ensemble.values.mask == (np.arange(64) < 24)[:, None]).all()
    assert made_up.angle_between(made_up.direction(ensemble.values[..., 24:, :]), 45) < 8
