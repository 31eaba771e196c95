from pathlib import Path

import numpy as np
import pytest
import shapely
from pyogrio import raw
from rasterio import warp
from rasterio.crs import CRS

import mpscore
from mpscore.library.problem_setup.hard_data import place_wells
from mpscore.model.variable import Variable
from tests import made_up
from tests.made_up import SOUTH, WEST

JOB = "simulate vqmps ti.tif -o out.tif -n 4 --value facies --wells"


def write_points(path, points, values, crs=made_up.CRS, **options):
    shapes = shapely.to_wkb([point and shapely.Point(point) for point in points])
    raw.write(path, shapes, [np.array(values, float)], ["facies"], geometry_type="Unknown", crs=crs, **options)


def place(x, y, values, z=None, layers=1, image=(0, 1, 2)):
    variable = Variable.detect(mpscore.Raster.of([image]))
    hard = place_wells(mpscore.Wells(x, y, values, z), made_up.site(4, 5, layers), variable)
    return dict(zip(map(tuple, hard.cells.tolist()), variable.decode(hard.values).tolist(), strict=True))


@pytest.mark.parametrize(("content", "message"), [("", "is empty"), ("x,y,facies\n", "holds no wells")])
def test_an_empty_file_says_so(cli, content, message):
    Path("wells.csv").write_text(content)
    assert f"wells.csv {message}" in cli(JOB, "wells.csv", status=2)


def test_a_layer_without_features_says_so(cli):
    write_points("wells.gpkg", [], [])
    assert "wells.gpkg holds no wells" in cli(JOB, "wells.gpkg", status=2)


def test_null_values_and_missing_geometries_are_skipped_and_counted(cli):
    write_points("wells.gpkg", [(WEST + 5, SOUTH + 5), None, (WEST + 55, SOUTH + 5)], [1, 1, np.nan])
    assert "2 of 3 wells skipped" in cli(JOB, "wells.gpkg")
    assert (mpscore.read_ensemble("out.tif").values[:, 0, -1, 0] == 1).all()


def test_wells_in_degrees_reach_the_right_cells(cli):
    truth, cells = made_up.channels(64, seed=3), made_up.scattered((64, 64), 30)
    wells = made_up.wells_at(truth, cells, made_up.site(64, 64))
    points = list(zip(*warp.transform(made_up.CRS, "EPSG:4326", wells.x, wells.y), strict=True))
    write_points("wells.gpkg", [*points, (10, 95)], [*wells.values, 1], "EPSG:4326")
    assert "1 of 31 wells outside" in cli(JOB, "wells.gpkg")
    ensemble = mpscore.read_ensemble("out.tif")
    assert (ensemble.values[(..., *cells)] == wells.values).all()
    assert CRS.from_user_input(ensemble.grid.crs).to_epsg() == 25832


def test_one_of_several_layers_must_be_named(cli):
    for layer, value in (("old", 0), ("new", 1)):
        write_points("wells.gpkg", [(WEST + 5, SOUTH + 5)], [value], layer=layer)
    assert "holds the layers old, new" in cli(JOB, "wells.gpkg", status=2)
    cli(JOB, "wells.gpkg|layername=new")
    assert (mpscore.read_ensemble("out.tif").values[:, 0, -1, 0] == 1).all()


def test_a_well_just_outside_is_outside(caplog):
    x, y = [WEST - 0.01, WEST + 5, WEST + 5, WEST + 15], [SOUTH + 5, SOUTH - 0.01, SOUTH + 9.99, SOUTH + 10.01]
    assert place(x, y, [1, 1, 0, 2]) == {(0, 3, 0): 0, (0, 2, 1): 2}
    assert "2 of 4 wells outside the grid" in caplog.text


def test_elevations_count_from_the_bottom_and_layers_from_the_top():
    assert place([WEST] * 2, [SOUTH] * 2, [1, 2], [0.5, 2.5], layers=3) == {(0, 3, 0): 2, (2, 3, 0): 1}
    with pytest.raises(mpscore.InputError, match="no elevations"):
        place([WEST], [SOUTH], [1], layers=3)


def test_wells_at_odds_in_a_cell_are_settled_and_counted(caplog):
    assert place([WEST] * 3, [SOUTH] * 3, [1, 2, 2]) == {(0, 3, 0): 2}
    assert "1 of 3 wells at odds" in caplog.text
    assert place([WEST] * 2, [SOUTH] * 2, [2, 1]) == {(0, 3, 0): 2}
    assert place([WEST] * 2, [SOUTH] * 2, [2, 1], image=(0.5, 3.0)) == {(0, 3, 0): 1.5}


def test_a_facies_that_the_image_lacks_is_an_error():
    with pytest.raises(mpscore.InputError, match="holds 5, but the training image has only the facies 0, 1, 2"):
        place([WEST], [SOUTH], [5])
