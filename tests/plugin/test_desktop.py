import re
from pathlib import Path

import numpy as np
import pytest
import shapely
from PIL import Image

import mpscore
from mpscore.catalog.tools import TOOLS
from mpscore.catalog.wording import FLAG
from mpscore.io.geotiff import write_ensemble
from tests import basins, made_up

WEST, SOUTH = made_up.WEST, made_up.SOUTH


@pytest.fixture
def beds(folder):
    return made_up.save_beds("beds.tif")


def assert_in_users_terms(log):
    said = "\n".join(line for line in log.splitlines() if not line.startswith(("mpscore ", "{", "'")))
    assert not FLAG.search(said), said
    assert "processing_" not in said, said


def test_the_3d_job_takes_three_dialogs_and_no_table_made_by_hand(qgis, folder):
    answer = qgis.desktop("tutorial_3d")
    assert len(answer["fields"]) == 3
    assert sum(answer["fields"]) <= 12
    assert_in_users_terms(answer["log"])
    assert "“Cell size”" in answer["log"]
    low, middle, high = answer["volumes"]
    assert 0.6 * middle < low < middle < high < 1.4 * middle
    assert answer["order"][0] == "Boreholes"
    assert answer["skill"] > 0.05
    assert 0.3 < answer["probability"] < 0.9
    assert answer["bores"] > 2
    assert answer["fills"] == ["clay", "sand"]
    assert answer["pages"] == ["Report"]
    assert "BEGIN GRIDDATA" in Path("aquifer.dis").read_text().upper()
    assert set(np.unique(np.loadtxt("aquifer.ref"))) == {0, 1}


def test_a_study_goes_from_logs_to_sites_an_update_and_print(qgis, folder):
    answer = qgis.desktop("tutorial_study")
    assert_in_users_terms(answer["log"])
    assert answer["units"] == ["till", "valley fill", "bedrock"]
    assert answer["ranks"] == list(range(1, 9))
    assert answer["best"] > 0.3
    assert answer["proposed"] == 5
    assert 0 < answer["changed"] < 0.1
    assert answer["layouts"] == ["Eastfield [% 1 + 1 %]"]
    assert answer["titles"][0].replace("\N{WORD JOINER}", "") == "Eastfield [% 1 + 1 %]"
    assert answer["labelled"] == [False, True], "The layout names the lines, and leaves the user's layer alone"
    assert Path("sheet.pdf").read_bytes().startswith(b"%PDF")
    assert "Sites for a well" in Path("study.html").read_text("utf-8")


def test_the_2d_tutorial_needs_nothing_but_the_zip(qgis, folder):
    assert qgis.desktop("tutorial_2d") == {"rows": 2, "names": ["mud", "channel"], "summary": True}


def test_the_explorer_shows_what_the_file_holds(qgis, cli, beds):
    cli("summarize beds.tif -o probabilities.tif")
    values = np.ma.asarray(beds + np.arange(11, dtype=np.float32)[:, None, None, None])
    write_ensemble(values, 11, made_up.site(4, 4, 12), {}, {}, "values.tif")
    cli("simulate vqmps ti.tif -n 3 -o flat.tif")
    rows = [["near", WEST + 15, SOUTH + 22, 0, 5, "sand"], ["far", WEST + 25, SOUTH + 1, 0, 5, "clay"]]
    made_up.save_rows("logs.csv", "well,x,y,from,to,facies", rows)
    cli(f"boreholes logs.csv --wells-crs {made_up.CRS} -o bores.gpkg")

    answer = qgis.desktop("exploring")
    assert answer["classes"] == ["clay", "sand"]
    assert answer["band"] == [2 * 12 + 7]
    assert answer["labels"] == ["Realization 3 of 11", "Layer 7 of 12: 6 to 5"]
    assert answer.get("elevations", [25, 36, 11, 12]) == [25, 36, 11, 12]  # from QGIS 3.38
    assert answer["columns"] == beds[2, :, 1].T.tolist()
    assert answer["after sliding"] == beds[5, :, 1, 0].tolist()
    assert answer["bores"] == ["near"]
    assert (0xDD, 0xAA, 0x11) in {colour for _, colour in Image.open("saved.png").convert("RGB").getcolors(1 << 20)}
    sand = beds[:, :, 3, 0].mean(axis=0)
    for name in ("forecast", "forecast of probabilities"):
        np.testing.assert_allclose(answer[name], np.column_stack([1 - sand, sand]), atol=1e-6)
    assert (answer["subjects"], answer["band of probabilities"]) == (["P(clay)", "P(sand)"], [1])
    assert answer["range"] == pytest.approx([1, 5, 9])
    assert answer["flat"] == [False, False, True]
    assert answer["restyled"] == [[13], "probabilities: P(sand)"]
    assert (answer["scales"], answer["marks"]) == (["m", "W", "E"], 0)
    assert (answer["in degrees"], answer["empty"], answer["imports"]) == (4, True, [])


def test_the_examples_and_new_steps_are_valid_in_the_modeler(qgis, folder):
    problems = qgis.desktop("modeler")
    assert len(problems) == 5 + len(TOOLS) + 2
    assert not {name: found for name, found in problems.items() if found}


def test_dialogs_are_short_and_found_by_their_subject(qgis, folder):
    answer = qgis.desktop("dialogs")
    shown, found = answer["shown"], answer["found"]
    assert not any(shown["auto"][name][2] for name in ("ROTATION", "AFFINITY", "SECONDARY", "TI_SECONDARY"))
    assert "X_FIELD" not in shown["auto"]
    inputs = [(label, advanced) for kind, label, advanced in shown["auto"].values() if "Destination" not in kind]
    assert all(" · " in label for label, advanced in inputs if advanced)
    assert [shown["auto"][name][0] for name in ("VALUE", "VALUE_2", "MEAN_FIELD")] == ["field"] * 3
    assert shown["objects"]["WIDTH"][0] == "range"
    assert "3D" in shown["objects"]["DEPTH"][1]
    texts = [label for dialog in shown.values() for kind, label, _ in dialog.values() if kind == "string"]
    assert all(re.search(r"such as \S", label) for label in texts)
    assert found[""][0] == "mps:boreholemodel"
    wanted = {"borehole": "boreholes", "lithology": "boreholemodel", "MODFLOW": "convert", "volume": "summarize"}
    assert all(f"mps:{name}" in found[word] for word, name in {**wanted, "cross-section": "section"}.items())
    assert "MODFLOW 6 grid and arrays (*.ref)" in answer["formats"]


def test_mishaps_are_told_in_the_users_terms_and_results_arrive(qgis, beds):
    made_up.save_shapes(
        "line.gpkg", [shapely.LineString([(WEST, SOUTH + 25), (WEST + 40, SOUTH + 25)])], name=["A to B"]
    )
    made_up.save_shapes("strangers.gpkg", shapely.points([WEST + 5, WEST + 55], SOUTH + 5), facies=["peat", "till"])
    answer = qgis.desktop("mishaps")
    assert answer["rows"] == 2
    for name in ("no collars", "wrong facies", "draft"):
        assert "Execution failed" in answer[name]
        assert_in_users_terms(answer[name])
    assert "“my logs” gives no positions. Give a table of collars (“Collars”)" in answer["no collars"]
    assert "names and colours" not in answer["wrong facies"]
    assert "“Facies table” in “Prepare boreholes”" in answer["draft"]
    assert answer["draft rows"] == 2
    assert "Width 10 to 20" in answer["range"]
    assert answer["again"] == [[2], [5]]
    assert "correctly executed" in answer["batch"]
    assert "not correctly generated" not in answer["batch"]
    assert len(mpscore.read_ensemble("batch.tif")) == 10
    assert answer["pages"][-1] == "Section"
    assert "A to B: P(sand)" in Path("s.svg").read_text()


def test_every_algorithm_survives_the_modelers_dialog(qgis, cli, beds, mf6):
    made_up.save("volume.tif", np.repeat(made_up.channels(24)[None], 6, axis=0), made_up.LEGEND)
    made_up.save("survey.tif", made_up.channels(64) + made_up.smooth((64, 64)) / 3)
    made_up.save("terrain.tif", np.full((64, 64), 20, np.float32))
    wells = made_up.wells_at(made_up.channels(64), made_up.scattered((64, 64), 30), made_up.site(64, 64))
    made_up.save_shapes("wells.gpkg", shapely.points(wells.x, wells.y), facies=wells.values)
    well, x, y, top, base, facies = zip(*made_up.log_rows(made_up.blobs((10, 24, 24), 2), 12), strict=True)
    made_up.save_shapes("logs.gpkg", shapely.points(x, y), well=well, top=top, base=base, facies=facies)
    well, x, y, _, top, base, unit, _ = zip(
        *basins.Basin.draw(rng := np.random.default_rng(0), 24).rows(8, rng), strict=True
    )
    made_up.save_shapes("units.gpkg", shapely.points(x, y), well=well, top=top, base=base, unit=unit)
    made_up.save_shapes("line.gpkg", [shapely.LineString([(WEST, SOUTH + 25), (WEST + 40, SOUTH + 35)])], name=["A"])
    made_up.save_shapes("area.gpkg", [shapely.box(WEST, SOUTH, WEST + 300, SOUTH + 300)], affinity=[1.5])
    made_up.save_shapes("pump.gpkg", [shapely.Point(WEST + 15, SOUTH + 15)], rate=[1.0])
    cli("simulate vqmps ti.tif -n 3 -o flat.tif")
    cli("simulate vqmps ti.tif -n 20 -o many.tif")
    cli("train-gan ti.tif --crop 16x16 --channels 2 --steps 2 --threads 1 -o gan.safetensors")
    answer = qgis.desktop("every_algorithm_in_the_modeler")
    assert {name.split()[0] for name in answer} == {name.replace("-", "") for name in TOOLS} | {"setup", "layout"}
    assert not {name: fault for name, fault in answer.items() if fault}


def test_drawn_layers_alone_give_a_model_in_the_toolbox_the_modeler_and_qgis_process(qgis, folder):
    answer = qgis.desktop("drawing")
    assert answer["classes"] == [[0, "clay", "#d9d5c9"], [1, "sand", "#f2c14e"]]
    assert answer["probability"] == ["singlebandpseudocolor", [2]]
    assert_in_users_terms(answer["log"])
    report = Path("report.html").read_text("utf-8")
    assert "verdict uncertain" not in report
    assert "<td>My channels</td><td>a temporary layer</td>" in report
    site = {"drawing": "drawing.gpkg", "valley": "valley.gpkg", "affinity": "affinity.gpkg", "bores": "bores.gpkg"}
    outputs = {"Ensemble": "headless.tif", "Probabilities": "probability.tif", "Report": "headless.html"}
    qgis.run("edited.model3", **site, **{answer["outputs"][label]: path for label, path in outputs.items()})
    for name in ("toolbox", "modeler", "headless"):
        made_up.assert_follows_the_drawing(f"{name}.tif")
    assert all(Path(name).exists() for name in ("headless.qml", "probability.qml", "headless.html", "modeler.html"))


def test_a_drawing_counts_as_the_map_shows_it(qgis, folder):
    shapes = [shapely.box(WEST + west, SOUTH, WEST + west + 200, SOUTH + 100) for west in (0, 100, 400)]
    made_up.save_shapes("known.gpkg", shapes, facies=["sand", "clay", "sand"], rank=[2, 1, 3])
    made_up.save_shapes("one.gpkg", [shapely.Point(WEST + 5, SOUTH + 5)], facies=[1])
    made_up.save_shapes("two.gpkg", [shapely.Point(WEST + 305, SOUTH + 5)], facies=[0], rock=["sand"])
    answer = qgis.desktop("as_the_map_shows")
    expected = {
        "plain": [1, 0, 0, 1],
        "ordered": [1, 1, 0, 1],
        "hidden": [1, 1, None, 1],
        "filtered": [1, 0, 0, None],
        "selected": [None, 0, 0, None],
        "edited": [1, 0, 0, 0],
    }
    for name, facies in expected.items():
        sand = mpscore.read_ensemble(f"{name}.tif").values[:, 0, -10:].mean(axis=(0, 1))
        found = [mean if (mean := sand[col : col + 10].mean()) in (0, 1) else None for col in (0, 10, 20, 45)]
        assert found == facies, name
    assert "its style hides 1 of its features" in answer["hidden"]
    sources = {name: mpscore.read_ensemble(f"{name}.tif").job["sources"][-1]["source"] for name in expected}
    assert sources["edited"].endswith("known.gpkg, with unsaved edits")
    assert sources["selected"].endswith("selected features")
    assert (mpscore.read_ensemble("wells.tif").values[:, 0, -1, [0, 30]] == 1).all()


def test_findings_join_a_geopackage_that_is_being_edited(qgis, folder):
    made_up.save_shapes("site.gpkg", [shapely.box(WEST, SOUTH, WEST + 400, SOUTH + 400)], name=["site"])
    east, north = np.mgrid[:400:100, :400:100].reshape(2, -1)
    logs = {"well": [f"B{bore}" for bore in range(16)], "z": np.where(np.arange(16) == 5, 0, 60.0)}
    logs |= {"from": [0] * 16, "to": [9] * 16, "facies": [1] * 16}
    made_up.save_shapes("logs.gpkg", shapely.points(WEST + east, SOUTH + north), **logs)
    assert qgis.desktop("into_the_users_geopackage") == {"saved": 2, "wells": ["B5"], "classes": ["warning"]}
    assert not Path("site.qml").exists()
