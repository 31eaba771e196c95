import csv
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely

import mpscore
from mpscore.analysis import amounts
from mpscore.analysis.summary import is_one_of
from mpscore.model.grid import Unit
from mpscore.model.legend import Facies
from tests import basins, made_up
from tests.made_up import SOUTH, WEST

SITE = "--units unit --like ground.tif --terrain ground.tif --seed 1"
CLAY, ROCK, SAND = range(3)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("units"), np.random.default_rng(3)
    rows = basins.Basin.draw(rng, 30).save(30, rng, f"{folder}/")
    ground = folder / "ground.tif"
    job = {"wells": folder / "logs.csv", "like": ground, "terrain": ground, "output": folder / "model.tif"}
    mpscore.run("borehole-model", units="unit", setting="sheets", error_rate=0, realizations=5, seed=1, **job)
    return folder, rows


@pytest.fixture
def model(made, folder, monkeypatch):
    monkeypatch.setattr("mpscore.strata.chain._STEPS", (120, 120))
    shutil.copytree(made[0], folder, dirs_exist_ok=True)
    return mpscore.read_ensemble("model.tif")


def fraction_met(ensemble, rows):
    """At the middle of each bed that is thicker than two layers."""
    names, met = {entry.name: code for code, entry in ensemble.legend.items()}, []
    x, y, z, top, base = np.array([row[1:6] for row in rows]).T
    for field, grid in ensemble.with_grids():
        cells = tuple(grid.locate(x, y, z - (top + base) / 2)[0].T)
        is_thick = base - top > 2 * grid.layering.thicknesses[cells]
        met += (field[cells] == [names[row[7]] for row in rows])[is_thick].tolist()
    return np.mean(met)


def test_each_realization_has_its_own_surfaces_and_meets_the_logs(model, made):
    assert [unit.name for unit in model.grid.units] == list(basins.UNITS)
    assert [entry.name for entry in model.legend.values()] == ["clay", "rock", "sand"]
    assert np.abs(model.grid_of(0).surfaces[2] - model.grid_of(1).surfaces[2]).mean() > 0.3
    assert fraction_met(model, made[1]) == 1
    for field, grid in model.with_grids():
        assert (np.ma.getmaskarray(field) == (grid.layering.thicknesses == 0)).all()
        assert set(field[grid.unit_of_layer < 2].compressed()) == {CLAY, SAND}
        assert set(field[grid.unit_of_layer == 2].compressed()) == {ROCK}
        assert np.mean(field[grid.unit_of_layer == 0] == SAND) < 0.4 < np.mean(field[grid.unit_of_layer == 1] == SAND)


def test_volumes_and_probabilities_are_those_of_each_realizations_own_cells(cli, model):
    cli("summarize model.tif --facies sand --volumes v.csv --probability p.tif --representatives three.tif")
    table = list(csv.DictReader(Path("v.csv").read_text("utf-8-sig").splitlines()))
    volumes = [100 * (grid.layering.thicknesses * (field == SAND)).sum() for field, grid in model.with_grids()]
    np.testing.assert_allclose([float(row["volume"]) for row in table[:5]], volumes, rtol=1e-6)
    assert sum(float(table[0][f"volume in {name}"]) for name in basins.UNITS) == pytest.approx(volumes[0])
    probability = mpscore.read_raster("p.tif")
    sand = probability.values.reshape(3, *probability.grid.shape)[SAND]
    assert 100 * (sand * probability.grid.layer_thickness).sum() == pytest.approx(np.mean(volumes), rel=0.01)
    np.testing.assert_array_equal(model.probabilities().values, probability.values)
    middle = mpscore.read_ensemble("three.tif").grid_of(1).surfaces
    np.testing.assert_array_equal(middle, model.grid_of(np.argsort(volumes)[2]).surfaces)


def test_a_unit_that_pinches_out_breaks_no_bed():
    surfaces = np.array([10.0, 7, 7, 3]).reshape(4, 1, 1)
    grid = mpscore.Grid((3, 1, 1), surfaces=surfaces, units=tuple(Unit(name, 1) for name in "abc"))
    ensemble = mpscore.Ensemble.of(np.ma.masked_equal([1, 9, 1], 9).reshape(1, 3, 1, 1), grid, made_up.LEGEND, {})
    assert amounts.depth_to_bed(ensemble, is_one_of([1]), 6).values[:, 0, 0].tolist() == [0, 0, 1]


def test_it_survives_saving_slicing_and_clipping_but_not_picking_bands(cli, model):
    model[[3, 1]].write("two.tif")
    two = mpscore.read_ensemble("two.tif")
    np.testing.assert_array_equal(two.grid_of(1).surfaces, model.grid_of(1).surfaces)
    assert (two[0] == model[3]).all()
    with rasterio.open("model.tif") as file:
        assert file.tags()["MPS_FORMAT"] == "2"
    if not shutil.which("gdal_translate"):
        return
    subprocess.run(["gdal_translate", "-q", "-srcwin", "2", "3", "10", "10", "model.tif", "part.tif"], check=True)
    np.testing.assert_array_equal(
        mpscore.read_ensemble("part.tif").grid_of(4).surfaces, model.grid_of(4).surfaces[:, 3:13, 2:12]
    )
    subprocess.run(["gdal_translate", "-q", "-b", "1", "-b", "2", "model.tif", "picked.tif"], check=True)
    assert "lost its surfaces" in cli("summarize picked.tif", status=2)


def test_exports_follow_the_units_and_properties_may_differ_by_unit(cli, model):
    Path("k.csv").write_text("facies,unit,K\nclay,,0.01\nsand,,20\nsand,upper,5\n,bedrock,0.1\n")
    cli("convert model.tif k.ref --realization 2 --properties k.csv")
    field, grid = model[1], model.grid_of(1)
    k, units, domain, bottoms = (
        np.loadtxt(f"k{name}.ref").reshape(grid.shape) for name in ("", "_unit", "_idomain", "_botm")
    )
    assert [set(k[(units == unit) & (domain == 1)]) for unit in (1, 2, 3)] == [{0.01, 5}, {0.01, 20}, {0.1}]
    np.testing.assert_allclose(bottoms, grid.layering.interfaces[1:], atol=1e-4)
    assert np.ma.is_masked(field)
    is_between = np.logical_or.accumulate(domain == 1) & np.logical_or.accumulate(domain[::-1] == 1)[::-1]
    assert set(domain[np.ma.getmaskarray(field) & is_between]) == {-1}
    assert not domain[~is_between].any()
    cli("convert model.tif m.grdecl")
    assert "FIPUNIT 2: valley" in Path("m_regions.grdecl").read_text()
    for name in ("m.vtk", "m.nc", "m.gslib", "m.npy", "m.tif"):
        cli(f"convert model.tif {name}")
    assert [one.name for one in mpscore.read_ensemble("m.nc|variable=unit").legend.values()] == list(basins.UNITS)
    Path("k.csv").write_text("facies,K\nclay,0.01\nsand,20\n")
    assert "no row for rock in bedrock" in cli("convert model.tif k.ref --properties k.csv", status=2)


def test_sections_name_the_units_of_both_kinds_of_ensemble(cli, model):
    made_up.save_shapes("line.gpkg", [shapely.LineString([(WEST, SOUTH + 150), (WEST + 300, SOUTH + 150)])])
    cli("surfaces logs.csv --like ground.tif -n 2 -o tops.tif")
    for name in ("model", "tops"):
        assert "The bores are those" in cli(f"section {name}.tif line.gpkg --realization 2 -o {name}.svg")
        assert "<!-- bedrock -->" in Path(f"{name}.svg").read_text("utf-8")
    cli("section model.tif line.gpkg --facies sand -o sand.png")


def test_a_unit_takes_an_image_or_one_facies(cli, model, made):
    legend = {0: Facies("clay"), 5: Facies("sand")}
    made_up.save("image.tif", 5 * (made_up.smooth((16, 40, 40), (1, 4, 2)) > -0.3).astype(np.uint8), legend)
    said = cli(f"simulate rpafsim image.tif --wells logs.csv {SITE} -n 2 --fill upper=till -o out.tif")
    drawn = mpscore.read_ensemble("out.tif")
    assert "That overrules" in said
    names = [
        {drawn.legend[code].name for code in drawn[1][drawn.grid.unit_of_layer == unit].compressed()}
        for unit in range(3)
    ]
    assert names == [{"till"}, {"clay", "sand"}, {"rock"}]
    assert drawn.legend[5].name == "sand"
    assert fraction_met(drawn, [row for row in made[1] if row[6] != "upper"]) == 1
    assert "have rock" in cli(
        f"borehole-model logs.csv {SITE} --fill bedrock=image1 --unit-images image.tif -o o.tif", status=2
    )


def test_units_may_come_from_a_table_of_their_own_and_python_agrees(cli, model, made):
    made_up.save_rows("units.csv", "well,x,y,z,from,to,formation", [row[:7] for row in made[1]])
    made_up.save_rows("facies.csv", "well,x,y,z,from,to,facies", [[*row[:6], row[7]] for row in made[1]][::-1])
    fill = "--fill upper=clay,valley=sheets --error-rate 0"
    cli(f"borehole-model facies.csv --unit-logs units.csv {SITE.removeprefix('--units unit')} {fill} -n 2 -o out.tif")
    surfaces = mpscore.fit_surfaces("units.csv", grid="ground.tif", terrain="ground.tif")
    drawn = surfaces.simulate_facies(
        "facies.csv", fill={"upper": "clay", "valley": "sheets"}, error_rate=0, realizations=2, seed=1
    )
    assert (drawn.values == mpscore.read_ensemble("out.tif").values).all()
    assert fraction_met(drawn, [row for row in made[1] if row[6] != "upper"]) == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--order a,b", "--order is given without --units"),
        (f"{SITE} --proportions sand=0.3", "--proportions cannot be used with --units"),
        (f"{SITE} --fill vale=sand", "there are only 'upper'"),
        (f"{SITE} --fill bedrock=channels", "needs two facies"),
        (f"{SITE} --fill valley=image2", "--unit-images has 0"),
    ],
)
def test_what_cannot_be_honoured_is_refused(cli, model, flags, message):
    assert message in cli(f"borehole-model logs.csv {flags} -o out.tif", status=2)
