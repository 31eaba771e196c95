"""A run changes no file, and no layer of a GeoPackage, that it was not asked to write."""

import contextlib
import os
import sqlite3
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely
from pyogrio import raw

import mpscore
from mpscore.catalog.methods import METHODS
from mpscore.catalog.parameters import VectorOutput
from mpscore.catalog.tools import TOOLS
from mpscore.io.tables import read_table
from tests import basins, made_up
from tests.made_up import SOUTH, WEST

SIMULATION = "ti.tif --size 20x20 --wells wells.csv -n 1 -o out.tif --summary p.tif --well-report site.gpkg"
LINES = {
    **{method.id: f"simulate {method.id} {SIMULATION}" for method in METHODS},
    "gan": f"simulate gan {SIMULATION.replace('ti.tif', 'gan.safetensors')} --iterations 2",
    "borehole-model": "borehole-model logs.csv --size 12x12 --setting sheets -n 1 -o out.tif --boreholes site.gpkg",
    "surfaces": "surfaces units.csv --size 12x12 -n 1 -o out.tif --unit-volumes out.csv",
    "boreholes": "boreholes logs.csv -o site.gpkg --flaws out.csv",
    "check-boreholes": "check-boreholes logs.csv -o site.gpkg",
    "geophysics": "geophysics wells.csv --rasters survey.tif -o out.tif",
    "objects": "objects channels --size 30x30 -o out.tif",
    "rotation-field": "rotation-field site.gpkg|layername=wells --like ti.tif -o out.tif",
    "segment": "segment ti.tif -o out.tif",
    "train-gan": "train-gan ti.tif --steps 1 --channels 2 --crop 16x16 -o out.safetensors",
    "summarize": "summarize beds.tif --volumes out.csv",
    "compare": "compare ti.tif ti.tif -o out.html",
    "crossvalidate": "crossvalidate ti.tif --wells wells.csv --methods rpafsim --folds 2 -n 2 -o site.gpkg",
    "flow": "flow beds.tif --thickness 1 --conductivity 5 --gradient 0.01 --towards 0 --porosity 0.2 "
    "--pumping pump.csv --zones site.gpkg",
    "sites": "sites beds.tif --points pump.csv --min-thickness 3 -o out.csv --ranked site.gpkg",
    "next-bore": "next-bore flat.tif --count 1 -o out.tif --proposed site.gpkg",
    "update": "update flat.tif --wells wells.csv -o out.tif --predictions out.csv",
    "report": "report beds.tif -o out.html",
    "convert": "convert wells.csv site.gpkg",
    "section": "section beds.tif site.gpkg|layername=wells -o out.png",
    "sample-data": "sample-data drawn -o sample",
}
OWN_LAYERS = ("wells", "boreholes", "points", "findings", "crossvalidation")  # named as ours are


@pytest.fixture
def site(folder):
    truth, image = (made_up.smooth((8, 12, 12), 1) > 0).astype(int), made_up.channels(64)
    made_up.save_rows("logs.csv", "well,x,y,from,to,facies", made_up.log_rows(truth, 12))
    wells = made_up.wells_at(image, made_up.scattered(image.shape, 300), made_up.site(64, 64))
    made_up.save_rows("wells.csv", "x,y,facies", zip(wells.x, wells.y, wells.values, strict=True))
    made_up.save("survey.tif", image + made_up.smooth(image.shape))
    made_up.save_beds("beds.tif")
    made_up.save_rows("pump.csv", "x,y,rate", [[WEST + 15, SOUTH + 15, 1]])
    made_up.save_rows("units.csv", basins.HEADER, basins.Basin.draw(rng := np.random.default_rng(0), 12).rows(8, rng))
    line = shapely.to_wkb([shapely.LineString([(WEST + 1, SOUTH + 5), (WEST + 39, SOUTH + 30)])])
    for name in OWN_LAYERS:
        raw.write("site.gpkg", line, [np.array([7])], ["mine"], layer=name, geometry_type="LineString", crs=made_up.CRS)
    for name in ("out_facies.csv", "site_facies.csv", "out.qml", "out.prj", "out_probability.tif"):
        Path(name).write_text("mine")


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file() and path.name != "site.gpkg"}


def layers():
    return {name: repr(raw.read("site.gpkg", layer=name)) for name, _ in pyogrio.list_layers("site.gpkg")}


@pytest.mark.parametrize("tool", TOOLS)
def test_a_run_changes_only_what_it_was_asked_to_write(cli, site, tool, request):
    if tool == "flow":
        request.getfixturevalue("mf6")
    if "gan" in tool:
        pytest.importorskip("torch")
        cli(LINES["train-gan"].replace("out.", "gan."))
    if "flat.tif" in LINES[tool]:
        cli("simulate vqmps ti.tif -n 20 -o flat.tif")
    files_before, layers_before = files(), layers()
    cli(LINES[tool])
    cli(LINES[tool], status=2 * (tool == "sample-data"))  # which replaces nothing
    assert {name for name, content in files().items() if files_before.get(name) != content} <= {
        *LINES[tool].split(),
        "out.safetensors.checkpoint",
    }
    assert files().keys() >= files_before.keys()
    assert layers().items() >= layers_before.items()
    writes_a_layer = tool == "convert" or any(
        isinstance(one, VectorOutput) for one in TOOLS[tool].parameters().values()
    )
    assert len(layers()) == len(OWN_LAYERS) + writes_a_layer


def test_the_result_names_its_layer(site):
    result = mpscore.run("boreholes", wells="logs.csv", output="site.gpkg")["output"]
    assert result.endswith("site.gpkg|layername=boreholes_2")
    alone = mpscore.run("boreholes", wells="logs.csv", output="alone.gpkg")["output"]
    assert repr(read_table(result).columns) == repr(read_table(alone).columns)


def test_a_geopackage_that_is_being_written_to_stays_as_it_is(cli, site):
    before = layers()
    with contextlib.closing(sqlite3.connect("site.gpkg")) as database:
        database.execute("BEGIN IMMEDIATE")
        said = cli(LINES["boreholes"], status=2)
    assert "another program is writing" in said or "in use" in said
    assert (layers(), os.path.exists("out.csv")) == (before, False)


def test_a_file_that_has_the_name_of_an_exports_part_is_kept(cli, site):
    assert "comes with out.prj, which exists already" in cli("convert ti.tif out.asc", status=2)
    assert (Path("out.prj").read_text(), os.path.exists("out.asc")) == ("mine", False)
