"""Jobs that once ran to the end with a wrong result, or with advice that led to one."""

from pathlib import Path

import numpy as np
import pytest
import shapely

import mpscore
from tests import made_up
from tests.made_up import SOUTH, WEST


def test_an_image_belongs_to_its_zone_whatever_the_grid_covers(cli):
    made_up.save("zones.tif", np.repeat([[1, 2, 3]], 30, axis=1).repeat(30, axis=0))
    for name, code in (("a", 5), ("b", 6)):
        made_up.save(f"{name}.tif", made_up.channels(64) * code)
    cli("simulate vqmps ti.tif -n 1 -o out.tif --size 60x30 --zones zones.tif --zone-images a.tif --zone-images b.tif")
    field = mpscore.read_ensemble("out.tif")[0][0]
    assert (np.unique(field[:, :30]).tolist(), np.unique(field[:, 30:]).tolist()) == ([0, 1], [0, 5])


@pytest.mark.parametrize(
    ("value", "dtype"), [(255, "uint8"), (65535, "uint16"), (-32768, "int16"), (-9999, "int16"), (-(2**31), "int32")]
)
def test_no_value_turns_into_no_data(cli, value, dtype):
    values = np.ma.masked_equal(np.array([[value, *range(40)]] * 2, dtype), 7)
    mpscore.Raster.of(values).write("raster.tif")
    mpscore.Ensemble.of(np.ma.stack([values * 0, values])[:, None], mpscore.Grid((2, 41)), {}, {}).write("ensemble.tif")
    assert mpscore.read_ensemble("ensemble.tif")[1][0].tolist() == values.tolist()
    for suffix in ("tif", "asc", "nc", "npy", "vtk"):
        cli(f"convert raster.tif out.{suffix}")
        assert mpscore.read_raster(f"out.{suffix}").values[0].tolist() == values.tolist(), suffix


@pytest.mark.parametrize("setting", ["vqmps --template 7x7", "rpafsim --template 15x15", "gosim --pattern-size 8x8"])
def test_a_flat_template_is_refused_in_3d(cli, setting):
    made_up.save("volume.tif", made_up.blobs((6, 20, 20)))
    assert "layers of a 3D grid would be unrelated" in cli(f"simulate {setting} volume.tif -o out.tif", status=2)


def test_wells_under_the_mask_do_not_count_as_missed(folder):
    made_up.save("mask.tif", (np.indices((64, 64))[1] < 32).astype(np.uint8))
    Path("wells.csv").write_text(f"x,y,facies\n{WEST + 55},{SOUTH + 55},1\n{WEST + 555},{SOUTH + 55},1\n")
    job = {"training_image": "ti.tif", "wells": "wells.csv"}
    mpscore.run("rpafsim", **job, mask="mask.tif", realizations=3, output="out.tif")
    assert mpscore.run("compare", **job, ensembles=["out.tif"])["wells_honoured"] == 1


@pytest.fixture
def volumes(cli):
    fields = np.ma.stack([made_up.blobs((4, 12, 12), seed=seed) > 0 for seed in range(3)]).astype(np.uint8)
    mpscore.Ensemble.of(fields, made_up.site(12, 12, 4), made_up.LEGEND, {}).write("model.tif")


@pytest.mark.parametrize("summary", ["thickness", "probability", "most-likely", "entropy"])
def test_a_summary_is_no_ensemble(cli, volumes, summary):
    cli(f"summarize model.tif --{summary} summary.tif")
    assert "is a summary" in cli("summarize summary.tif --mean mean.tif", status=2)
    assert "is a summary" in cli("compare ti.tif summary.tif", status=2)
    cli("convert summary.tif summary.nc")


def test_the_advice_on_exceedance_leads_to_the_answer(cli, volumes):
    assert "ask for --probability" in cli("summarize model.tif --exceedance out.tif --threshold 0.5", status=2)


def test_proportion_control_holds_with_a_secondary_variable():
    image, trend = made_up.channels(96), made_up.smooth((96, 96), 12)
    job = {"grid": mpscore.Grid((48, 48)), "ti_secondary": trend, "secondary": trend[:48, :48], "seed": 1}
    spreads = [
        mpscore.simulate(mpscore.Vqmps(proportion_control=control), image, **job).values.mean(axis=(1, 2, 3)).std()
        for control in (0, 5)
    ]
    assert spreads[1] < 0.012 < spreads[0] / 2


def test_a_section_of_probabilities_names_the_facies_that_the_map_shows(cli, volumes):
    cli("summarize model.tif --probability p.tif")
    made_up.save_shapes("line.gpkg", [shapely.LineString([(WEST, SOUTH + 55), (WEST + 120, SOUTH + 55)])])
    cli("section p.tif line.gpkg -o section.svg")
    assert ("P(sand)" in (drawing := Path("section.svg").read_text("utf-8")), "P(clay)" in drawing) == (True, False)


@pytest.mark.parametrize("suffix", ["asc", "nc"])
def test_a_rotated_grid_is_not_written_unrotated(cli, suffix):
    mpscore.Raster.of(np.eye(3), mpscore.Grid((3, 3), (8, 6, 0, 6, -8, 0))).write("turned.tif")
    assert "rotated" in cli(f"convert turned.tif out.{suffix}", status=2)


@pytest.mark.parametrize("suffix", ["grdecl", "vtk", "ref"])
def test_exports_name_their_unit_and_refuse_degrees(cli, suffix):
    for crs in (2263, 4326):
        mpscore.Raster.of(np.eye(3), mpscore.Grid((3, 3), (1, 0, 0, 0, -1, 3), f"EPSG:{crs}")).write(f"{crs}.tif")
    assert "in degrees" in cli(f"convert 4326.tif out.{suffix}", status=2)
    cli(f"convert 2263.tif out.{suffix}")
    assert b"feet" in Path(f"out.{suffix}".replace(".ref", ".dis")).read_bytes().lower()


def test_fractions_as_facies_are_named_as_the_cause(cli):
    made_up.save("blurred.tif", np.array([[0, 0.5, 1]] * 3))
    assert "values such as 0.5" in cli("simulate vqmps blurred.tif --type categorical -o out.tif", status=2)
