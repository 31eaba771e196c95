import csv
import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely
from rasterio import warp

import mpscore
from mpscore.catalog.methods import METHODS
from mpscore.catalog.tools import TOOLS
from tests import basins, made_up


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
    assert (fields[(..., *wells[0])] == wells[1]).all()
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

    # Set up is spared most kernels, but not those that only the last run's method has.
    core = bare_qgis.plugins / "mps_geostat" / "core"
    made_up.copy_compiled_kernels(core)
    shutil.rmtree(core / "mpscore" / "methods" / "vqmps" / "__pycache__")
    bare_qgis.environment["PIP_COMPILE"] = "0"
    Path("wheels").mkdir()
    results, log = bare_qgis.run("mps:setup", SAVE_WHEELS="wheels")
    stated = int(re.search(r"download is up to (\d+) MB", log)[1])
    assert stated / 2 < sum(wheel.stat().st_size for wheel in Path("wheels").iterdir()) / 1e6 < stated
    assert "packages are there" in bare_qgis.run("mps:setup", WHEELS="wheels")[1]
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
    direct = mpscore.run(
        "crossvalidate",
        **{name.lower(): value for name, value in job.items()},
        methods="vqmps",
        seed=results["SEED_USED"],
    )
    assert results["SKILL"] == pytest.approx(direct["skill"])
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


def test_prepared_boreholes_and_netcdf_feed_a_simulation(qgis, folder):
    Path("logs.csv").write_text("Hole,From (ft),To (ft),Description\nA,0,6.5,stiff CLAY\nA,6.5,20,fine SAND\n")
    Path("collars.csv").write_text(f"Hole,Easting,Northing,RL (m)\nA,{made_up.WEST + 55},{made_up.SOUTH + 55},6\n")
    Path("key.csv").write_text("keyword,facies\nclay,0\nsand,2\n")
    results, _ = qgis.run(
        "mps:boreholes", WELLS="logs.csv", COLLARS="collars.csv", FACIES_TABLE="key.csv", OUTPUT="b.gpkg"
    )
    assert (results["WELL_COUNT"], results["INTERVAL_COUNT"]) == (1, 2)
    made_up.save("volume.tif", made_up.blobs((6, 20, 20)))
    qgis.run("mps:convert", INPUT="volume.tif", OUTPUT="volume.nc")
    qgis.run("mps:rpafsim", TRAINING_IMAGE="volume.nc", WELLS="b.gpkg", REALIZATIONS=2, OUTPUT="out.tif")
    assert mpscore.read_ensemble("out.tif").values[:, :, -6, 5].tolist() == [[0, 0, 2, 2, 2, 2]] * 2


@pytest.mark.parametrize("method", [method.id for method in METHODS if method.id != "gan"])
def test_every_method_runs(qgis, wells, method):
    job = {"TRAINING_IMAGE": "ti.tif", "WELLS": "brønde 1.geojson", "REALIZATIONS": 2}
    qgis.run(f"mps:{method}", **job, OUTPUT="out.tif")
    assert (mpscore.read_ensemble("out.tif").values[(..., *wells[0])] == wells[1]).all()


def test_sample_data_go_through_the_borehole_model_to_a_section(qgis, folder):
    site, _ = qgis.run("mps:sampledata", KIND="3d", OUTPUT="site")
    job = {"WELLS": site["LOGS"], "TOP_SURFACE": site["TERRAIN"], "SETTING": "sheets", "REALIZATIONS": 3}
    box = "570000,571000,6230000,6231000 [EPSG:25832]"
    results, _ = qgis.run("mps:boreholemodel", **job, EXTENT=box, CELL_SIZE=50, OUTPUT="out.tif")
    assert mpscore.read_ensemble("out.tif").grid.shape[1:] == (20, 20)
    assert 0 < results["VOLUME_P10"] < results["VOLUME_P90"] < 30e6
    qgis.run("mps:section", MODEL="out.tif", LINE=site["LINE"], OUTPUT="section.svg")
    assert "West to east: realization 1" in Path("section.svg").read_text()
    done = qgis.call("run", "mps:sampledata", "--", "KIND=3d", "OUTPUT=site")
    assert "already holds" in done.stderr


def test_the_example_model_from_boreholes_to_volumes(qgis, folder):
    made_up.save_rows("logs.csv", "well,x,y,from,to,facies", made_up.log_rows(made_up.blobs((12, 20, 20)) // 2, 5))
    outputs = {"Ensemble": "e.tif", "Report": "r.html", "Volumes": "v.csv", "Chance": "probability.tif"}
    qgis.example("Boreholes to volumes", {"logs": "logs.csv", "thickness": 2, "realizations": 4}, **outputs)
    ensemble = mpscore.read_ensemble("e.tif")
    net = ensemble.values.sum(axis=1) * ensemble.grid.thickness
    np.testing.assert_allclose(mpscore.read_raster("probability.tif").values[0], (net > 2).mean(axis=0))
    assert Path("v.csv").read_text().splitlines()[-1].startswith("P90")


def test_objects_and_segment_take_the_values_of_earlier_releases(qgis, folder):
    _, log = qgis.run("mps:objects", SIZE="64x64", WIDTH=6, LENGTH="40,60", OUTPUT="image.tif")
    assert "Width 6 to 6, length 40 to 60" in log
    qgis.run("mps:segment", TRAINING_IMAGE="image.tif", REGIONS=2, OUTPUT="regions.tif")
    assert set(np.unique(mpscore.read_raster("regions.tif").values.filled())) == {1, 2}


def test_parameters_that_a_dialog_leaves_out_still_work(qgis, folder):
    Path("wells.csv").write_text(f"a,b,rock\n{made_up.WEST + 55},{made_up.SOUTH + 5},1\n")
    fields = {"X_FIELD": "a", "Y_FIELD": "b", "VALUE": "rock"}
    qgis.run("mps:vqmps", TRAINING_IMAGE="ti.tif", WELLS="wells.csv", **fields, OUTPUT="out.tif")
    assert mpscore.read_ensemble("out.tif").values[:, 0, -1, 5].all()


def test_geophysics_trust_and_joint_variables_run_in_qgis(qgis, folder):
    image = made_up.channels(64)
    made_up.save("rho.tif", image + made_up.smooth(image.shape) / 4)
    sample = made_up.wells_at(image, made_up.scattered(image.shape, 40), made_up.site(64, 64))
    rows = zip(sample.x, sample.y, sample.values, np.linspace(0.5, 1, 40), strict=True)
    made_up.save_rows("wells.csv", "x,y,facies,sure", rows)
    results, _ = qgis.run("mps:geophysics", WELLS="wells.csv", RASTERS="rho.tif", OUTPUT="soft.tif")
    assert results["SKILL"] > 0.5
    job = {"WELLS": "wells.csv", "TRUST": "sure", "SOFT": "soft.tif", "ALSO": "rho.tif", "REALIZATIONS": 2}
    qgis.run("mps:auto", TRAINING_IMAGE="ti.tif", **job, OUTPUT="out.tif", ALSO_OUTPUT="more.tif", SOURCE="from.tif")
    facies, more = (mpscore.read_ensemble(name).values for name in ("out.tif", "more.tif"))
    assert np.corrcoef(facies.ravel(), more.ravel())[0, 1] > 0.8
    assert "singlebandpseudocolor" in Path("from.qml").read_text()


def test_the_check_of_boreholes_finds_an_overlap(qgis, folder):
    Path("logs.csv").write_text("well,x,y,z,from,to,facies\nA,0,0,9,0,5,clay\nA,0,0,9,3,8,sand\nB,90,0,9,0,5,clay\n")
    results, _ = qgis.run("mps:checkboreholes", WELLS="logs.csv", OUTPUT="findings.gpkg")
    assert (results["WELL_COUNT"], results["WARNING_COUNT"]) == (2, 1)


def test_the_example_model_from_boreholes_to_zones(qgis, mf6, folder):
    qgis.run("mps:sampledata", KIND="study", OUTPUT=".")
    site = {"strata": "strata.gpkg", "terrain": "ground.tif", "pumping": "pumping.gpkg", "rivers": "river.gpkg"}
    outputs = {"Ensemble": "e.tif", "Capture map": "map.tif", "Capture zones": "zones.gpkg", "Water balances": "b.csv"}
    qgis.example(
        "Boreholes to protection zones",
        {
            **site,
            "units": "unit",
            "realizations": 2,
            "conductivity": "sand=20,clay=0.02,rock=0",
            "porosity": "0.25",
            "recharge": "150",
        },
        **outputs,
    )
    soon, later = mpscore.read_raster("map.tif").values
    assert soon.max() == 1
    assert (soon <= later).all()
    assert 3 * soon.sum() < later.sum() < later.size / 2
    assert Path("zones.qml").exists()


def test_the_tools_of_a_study_run_on_each_others_results(qgis, mf6, folder):
    made_up.save_beds("beds.tif")
    made_up.save_rows("points.csv", "x,y,rate,facies", [[made_up.WEST + 15, made_up.SOUTH + 15, 1, 1]])
    made_up.save_rows("units.csv", basins.HEADER, basins.Basin.draw(rng := np.random.default_rng(0), 12).rows(8, rng))
    qgis.run("mps:surfaces", WELLS="units.csv", SIZE="12x12", REALIZATIONS=2, OUTPUT="tops.tif")
    assert mpscore.read_ensemble("tops.tif").tops_of
    results, _ = qgis.run("mps:sites", ENSEMBLE="beds.tif", POINTS="points.csv", MIN_THICKNESS=3, RANKED="sites.gpkg")
    assert results["BEST_PROBABILITY"] == pytest.approx(8 / 11)
    assert qgis.run("mps:nextbore", ENSEMBLE="beds.tif", COUNT=1, OUTPUT="worth.tif")[0]["NARROWING"] > 0.3
    qgis.run("mps:vqmps", TRAINING_IMAGE="ti.tif", REALIZATIONS=4, OUTPUT="old.tif")
    qgis.run("mps:update", ENSEMBLE="old.tif", WELLS="points.csv", OUTPUT="new.tif")
    assert mpscore.read_ensemble("new.tif").values[:, 0, -2, 1].all()
    water = {"CONDUCTIVITY": 5, "POROSITY": 0.2, "GRADIENT": 0.01, "TOWARDS": 0, "PUMPING": "points.csv"}
    assert (
        qgis.run("mps:flow", ENSEMBLE="beds.tif", THICKNESS=1, **water, OUTPUT="capture.tif")[0]["SOLVED_COUNT"] == 11
    )
    qgis.run("mps:report", ENSEMBLE="beds.tif", SITES="sites.gpkg", CAPTURE="capture.tif", OUTPUT="study.html")
    assert "73% of the models" in Path("study.html").read_text("utf-8")


def test_no_algorithm_is_left_without_a_test_here():
    tests = Path(__file__).read_text() + (made_up.ROOT / "help" / "scripting.md").read_text()
    run = set(re.findall(r"mps:(\w+)", tests)) | {method.id for method in METHODS}
    assert run >= {name.replace("-", "") for name in TOOLS}
