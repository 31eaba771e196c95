"""Inputs that each read well, and disagree. The site is 400 m square; its logs have 6 m of sand in 20 m of ground."""

import re

import numpy as np
import pytest
import shapely
from pyogrio import raw

import mpscore
from mpscore.io.projection import project
from tests import made_up
from tests.made_up import CRS, SOUTH, WEST

VOLUME = 400 * 400 * 6
EAST, NORTH = (along.ravel() for along in np.mgrid[45:400:80, 45:400:80])
GRID = f"--crs {CRS} --extent {WEST},{SOUTH},{WEST + 400},{SOUTH + 400} --cell-size 20"
RUN = "--setting sheets -n 2 --seed 1 -o out.tif"


def logs(collars=60.0, changes=None, x=WEST + EAST, y=SOUTH + NORTH):
    collars = np.broadcast_to(collars, len(x)).tolist()
    rows = [
        [f"B{bore}", x[bore], y[bore], (changes or {}).get(bore, collars[bore]), *bed]
        for bore in range(len(x))
        for bed in ((0, 8, "clay"), (8, 14, "sand"), (14, 20, "clay"))
    ]
    made_up.save_rows("logs.csv", "well,x,y,z,from,to,facies", rows)


def surface(name, values):
    made_up.save(f"{name}.tif", np.broadcast_to(np.asarray(values, np.float32), (40, 40)).copy())


def volume(said):
    return float(re.search(r"volume_p50: (\S+)", said)[1])


def model(cli, flags="", status=0, grid=GRID):
    return cli(f"borehole-model logs.csv {grid} {RUN} {flags}", status=status)


@pytest.mark.parametrize("flags", ["", "--terrain terrain.tif"])
@pytest.mark.parametrize("changes", [{7: 0}, {0: 9999.99}, {2: 0, 11: 0, 12: 0, 24: 0}])
def test_a_stand_in_for_an_elevation_is_unknown(cli, changes, flags):
    logs(changes=changes)
    surface("terrain", 60)
    said = model(cli, flags)
    assert all(f"'B{bore}' (by " in said for bore in changes)
    assert volume(said) == pytest.approx(VOLUME, rel=0.1)


@pytest.mark.parametrize(("wrong", "cause"), [(196.9, "feet to metres"), (600, "decimal point"), (-60, "wrong sign")])
def test_a_collar_with_a_usual_slip_is_refused_until_overruled(cli, wrong, cause):
    logs(changes={7: wrong})
    assert re.search(f"'B7' \\(by {abs(wrong - 60):g}\\).*{cause}.*--as-given", model(cli, status=2))
    assert cause in model(cli, "--as-given --top 60")


def test_a_lone_low_collar_does_not_deepen_the_model(cli):
    logs(changes={7: -25})
    said = model(cli)
    assert "far below the neighbours' for 'B7' (by 85)" in said
    assert volume(said) == pytest.approx(VOLUME, rel=0.1)


def test_many_zeros_together_are_refused(cli):
    logs(np.where(EAST < 150, 0, 60))
    assert "are at 0, far from the others" in model(cli, status=2)


@pytest.mark.parametrize("tool", ["borehole-model logs.csv", "simulate rpafsim ti.tif --wells logs.csv --layers 9"])
@pytest.mark.parametrize(("ground", "cause"), [(60 / 0.3048, "137 above.*3.28.*feet"), (107, "47 above.*datum")])
def test_a_terrain_in_another_unit_or_datum_is_refused(cli, tool, ground, cause):
    logs()
    surface("terrain", ground)
    assert re.search(cause, cli(f"{tool} {GRID} --terrain terrain.tif -o out.tif", status=2))


def test_python_checks_too(folder):
    logs()
    given = {"grid": mpscore.Grid((10, 40, 40), made_up.site(40, 40).transform, CRS, 60, 2), "realizations": 1}
    given |= {"wells": mpscore.read_wells("logs.csv"), "terrain": np.full((40, 40), 197.0)}
    with pytest.raises(mpscore.InputError, match="feet to metres"):
        mpscore.simulate(mpscore.Snesim(), "ti.tif", **given)
    assert len(mpscore.simulate(mpscore.Snesim(), "ti.tif", as_given=True, **given)) == 1


@pytest.mark.parametrize("blank", [-9999, -32768, -3.4028235e38, 1.70141e38, 0, -777])
def test_untagged_no_data_in_a_surface_leaves_its_columns_empty(cli, blank):
    logs()
    surface("base", np.where(np.arange(40) < 4, blank, 40 + made_up.smooth((40, 40)) / 9))
    said = model(cli, "--base-surface base.tif --layers 10")
    assert "in 160 of 1600 cells" in said
    assert volume(said) == pytest.approx(0.9 * VOLUME, rel=0.1)


def test_untagged_no_data_in_other_maps(caplog, folder):
    for values, is_masked in ((made_up.smooth((20, 20)), True), (made_up.blobs((20, 20)).astype(np.int16), False)):
        values[:2] = -9999
        assert mpscore.read_raster(made_up.save("map.tif", values)).values.mask.sum() == 40 * is_masked
    assert caplog.text.count("holds -9999 in 40 of 400 cells") == 2


def test_a_base_that_crosses_the_top_or_lies_far_below_the_logs(cli):
    logs()
    surface("base", np.where(np.arange(40) < 36, 40, 67))
    said = model(cli, "--base-surface base.tif", grid="--like base.tif")
    assert re.search(r"In 10.0% of the grid .*base.tif is not below.*to 7 above", said)
    surface("base", 20)  # a depth
    assert "about 20 below the ends of the logs" in model(cli, "--base-surface base.tif")


def test_small_gaps_in_the_terrain_are_filled_and_large_ones_stay_empty(cli):
    logs("")
    ground = np.full((40, 40), 60.0)
    ground[35, 4], ground[:2] = np.nan, np.nan
    surface("terrain", ground)
    said = model(cli, "--terrain terrain.tif --layers 10", grid="--like terrain.tif")
    assert ("no elevation at 'B0'" in said, "75 of 75 intervals" in said, "80 of 1600 columns" in said) == (True,) * 3
    assert mpscore.read_ensemble("out.tif").values.mask.all(axis=(0, 1)).sum() == 80


def test_air_is_not_filled_or_is_named(cli):
    logs()
    assert volume(model(cli, "--top 90 --thickness 2")) == pytest.approx(VOLUME, rel=0.1)
    said = cli(f"simulate snesim ti.tif --wells logs.csv {GRID} --layers 25 --top 90 --thickness 2 -n 1 -o out.tif")
    assert "its top lies 30 above the highest collar" in said


@pytest.mark.parametrize("grid", ["", "--crs EPSG:3857"])
def test_web_mercator_gives_true_volumes(cli, grid):
    logs(x=(moved := project(WEST + EAST * 1.0, SOUTH + NORTH * 1.0, CRS, "EPSG:3857"))[0], y=moved[1])
    said = model(cli, "--wells-crs EPSG:3857 --size 20x20", grid=grid)
    assert volume(said) == pytest.approx(384**2 * 6, rel=0.1)
    assert ("areas 3.1" in said) == bool(grid)
    assert ("MODFLOW will take them as they are" in cli("convert out.tif k.ref")) == bool(grid)


@pytest.mark.parametrize(
    ("x", "y", "flags", "cause"),
    [
        (9.5 + EAST / 6e4, 56 + NORTH / 11e4, "", "look like degrees"),
        (9.5 + EAST / 6e4, 56 + NORTH / 11e4, f"--wells-crs {CRS}", "look like degrees"),
        ((WEST + EAST) / 1000, (SOUTH + NORTH) / 1000, "", "look like kilometres"),
        (SOUTH + NORTH, WEST + EAST, f"--wells-crs {CRS}", "swapped"),
        (WEST + EAST, SOUTH + NORTH, "--wells-crs EPSG:4326", "no longitudes"),
    ],
)
def test_coordinates_that_do_not_fit_their_crs_are_refused(cli, x, y, flags, cause):
    logs(x=x, y=y)
    assert cause in model(cli, flags, status=2, grid="")


@pytest.mark.parametrize("apart", [0, 1.5])
def test_a_nest_is_one_place(cli, apart):
    logs(x=np.concatenate([WEST + EAST + apart * rank for rank in range(3)]), y=np.tile(SOUTH + NORTH, 3))
    assert re.search(r"stand about (7[7-9]|80)", model(cli))


def test_too_many_bands_are_refused_before_any_fitting(cli):
    logs()
    said = cli(f"borehole-model logs.csv {GRID} --layers 50 -n 1400 -o out.tif", status=2)
    assert ("at most 1310 fit" in said, "Beds" in said) == (True, False)


def test_a_volume_of_probabilities_is_placed_by_elevation(cli):
    grid = mpscore.Grid(
        (8, 20, 20), made_up.site(20, 20).transform, CRS, surfaces=np.full((2, 20, 20), 60.0) - [[[0]], [[8]]]
    )
    mpscore.Raster.of(np.full(grid.shape, 0.01), grid).write("soft.tif")
    made_up.save("ti.tif", (made_up.smooth((12, 30, 30), (0.6, 2, 2)) > 0).astype(np.uint8))
    cli("simulate rpafsim ti.tif --soft soft.tif --size 20x20x8 --top 60 --thickness 2 -n 6 --seed 1 -o out.tif")
    sand = mpscore.read_ensemble("out.tif").values.mean(axis=(0, 2, 3))
    assert sand[:4].mean() < 0.12 < 0.35 < sand[5:].mean()


COLUMNS = (np.arange(40) + 0.5) * 10
ORDINARY = {
    "steep": lambda east: 300 + 0.9 * east,
    "a ridge": lambda east: 500 - 0.7 * abs(east - 205),
    "a cliff": lambda east: np.where(east < 170, 12.0, 95),
    "at sea level": lambda east: np.maximum(east - 150, 0) / 100,
    "a polder": lambda east: (east - 205) / 50,
    "a shore": lambda east: np.where(east < 170, 0, 9.0),
    "the sea bed": lambda east: -40 + east / 20,
}


@pytest.mark.parametrize("flags", ["", "--terrain terrain.tif"])
@pytest.mark.parametrize("ground", ORDINARY.values(), ids=ORDINARY)
def test_ordinary_ground_raises_no_alarm(cli, ground, flags):
    logs(ground(EAST))
    surface("terrain", ground(COLUMNS))
    assert "Warning" not in cli(f"check-boreholes logs.csv {flags} -o found.gpkg")
    assert not len(raw.read("found.gpkg")[2])


@pytest.mark.parametrize("flags", ["", "--terrain terrain.tif"])
@pytest.mark.parametrize(
    ("collars", "ground"),
    [(np.where(EAST == 205, 5, 60), 60), (np.where(EAST < 170, -22, 3), np.where(COLUMNS < 170, 0, 3))],
)
def test_bores_in_a_tunnel_or_offshore_raise_no_alarm(cli, collars, ground, flags):
    logs(collars)
    surface("terrain", ground)
    assert "Warning" not in cli(f"check-boreholes logs.csv {flags} -o found.gpkg")


def test_the_findings_come_as_points(cli):
    logs(changes={3: 0, 20: 95})
    with open("logs.csv", "a") as file:
        file.write(f"B9,{WEST + EAST[9]},{SOUTH + NORTH[9]},60,17,25,sand\n")
    surface("terrain", 60)
    assert "warning_count: 3" in cli("check-boreholes logs.csv --terrain terrain.tif -o found.gpkg")
    about, _, shapes, columns = raw.read("found.gpkg")
    fields = dict(zip(about["fields"], columns, strict=True))
    assert [*zip(fields["well"], fields["kind"], fields["size"], strict=True)] == [
        ("B3", "unknown elevation", 60),
        ("B20", "above the terrain", 35),
        ("B9", "overlap", 3),
    ]
    places = np.column_stack([WEST + EAST, SOUTH + NORTH])[[3, 20, 9]]
    assert (shapely.get_coordinates(shapely.from_wkb(shapes)).tolist(), about["crs"]) == (places.tolist(), CRS)
