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
    assert listed >= {"setup", *(name.replace("-", "") for name in TOOLS)}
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
    assert made_up.angle_between(made_up.direction(ensemble.values[..., 24:, :]), 45) < 15


def test_the_example_model_from_wells_to_probability(qgis, wells):
    inputs = {"image": "ti.tif", "grid": "ti.tif", "wells": "brønde 1.geojson", "value": "facies", "realizations": 4}
    qgis.example("Wells to probability map", inputs, Probability="probability.tif", Likeliest="likeliest.tif")
    assert (mpscore.read_raster("probability.tif").values[1][wells[0][1:]] == wells[1]).all()
    assert (mpscore.read_raster("likeliest.tif").values[wells[0]] == wells[1]).all()
    assert 'type="singlebandpseudocolor"' in Path("probability.qml").read_text()


def test_the_example_model_from_axes_to_report(qgis, folder):
    west, south = made_up.WEST, made_up.SOUTH
    made_up.save_shapes("axes.gpkg", [shapely.LineString([(west, south), (west + 640, south + 640)])])
    inputs = {"image": "ti.tif", "grid": "ti.tif", "axes": "axes.gpkg", "realizations": 4}
    qgis.example("Valley axes to report", inputs, Ensemble="ensemble.tif", Report="report.html")
    assert made_up.angle_between(made_up.direction(mpscore.read_ensemble("ensemble.tif").values), -45) < 8
    assert "4 realizations" in Path("report.html").read_text()


def test_the_example_model_from_objects_to_thickness(qgis, folder):
    inputs = {"grid": "ti.tif", "layers": 12, "realizations": 4}
    qgis.example("Generated image to net thickness", inputs, Ensemble="ensemble.tif", Thickness="thickness.tif")
    channels = mpscore.read_ensemble("ensemble.tif").values
    assert channels.shape == (4, 12, 64, 64)
    np.testing.assert_allclose(mpscore.read_raster("thickness.tif").values[0], channels.sum(axis=1).mean(axis=0))


def test_cross_validation_and_connection_run_in_qgis(qgis, wells):
    job = {"TRAINING_IMAGES": "ti.tif", "WELLS": "brønde 1.geojson", "VALUE": "facies", "FOLDS": 2, "REALIZATIONS": 3}
    results, _ = qgis.run("mps:crossvalidate", **job, METHODS="vqmps", OUTPUT="points.gpkg")
    assert -2 < results["SKILL"] < 1
    assert "categorizedSymbol" in Path("points.qml").read_text()

    row, col = np.argwhere(made_up.channels(64))[40]
    [lon], [lat] = warp.transform(
        made_up.CRS, "EPSG:4326", *made_up.site(64, 64).to_map(np.array([row + 0.5]), np.array([col + 0.5]))
    )
    qgis.run("mps:summarize", ENSEMBLE="ti.tif", POINT=f"{lon},{lat} [EPSG:4326]", CONNECTION="joined.tif")
    assert mpscore.read_raster("joined.tif").values[0, row, col] == 1


def test_a_gan_is_trained_and_used_in_qgis(qgis, folder):
    qgis.run("mps:traingan", TRAINING_IMAGE="ti.tif", STEPS=2, CHANNELS=2, THREADS=1, OUTPUT="model.safetensors")
    qgis.run("mps:gan", TRAINING_IMAGE="model.safetensors", REALIZATIONS=2, OUTPUT="out.tif")
    assert mpscore.read_ensemble("out.tif").legend == made_up.LEGEND


def test_text_grids_and_untidy_tables_work_directly(qgis, folder):
    mpscore.run("convert", input="ti.tif", output="ti.sgems")
    Path("logs.csv").write_text("Survey 2024\n\nEasting;Northing;Lithology\n3,5;0,5;Sand\n-9;0;Clay\n", "utf-16")
    job = {"TRAINING_IMAGE": "ti.sgems", "WELLS": "logs.csv", "LEGEND": "0=clay,1=sand", "REALIZATIONS": 4}
    qgis.run("mps:vqmps", **job, OUTPUT="out.tif", WELL_REPORT="wells.gpkg")
    assert (mpscore.read_ensemble("out.tif").values[:, 0, -1, 3] == 1).all()
    assert 'value="dropped"' in Path("wells.qml").read_text()
    qgis.run("mps:convert", INPUT="out.tif", OUTPUT="out.npy")
    np.testing.assert_array_equal(np.load("out.npy"), mpscore.read_ensemble("out.tif").values)
