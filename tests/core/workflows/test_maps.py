"""Maps from files, in any CRS and resolution."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from rasterio import warp

import mpscore
from mpscore.io.warping import onto, onto_as_angles
from tests import made_up
from tests.made_up import SOUTH, WEST

JOB = "simulate vqmps ti.tif -o out.tif -n 8 --seed 1"


def result():
    return mpscore.read_ensemble("out.tif").values


def in_degrees(shape):
    return shapely.transform(shape, lambda xy: np.column_stack(warp.transform(made_up.CRS, "EPSG:4326", *xy.T)))


def test_a_raster_in_degrees_lands_on_the_right_cells():
    grid, fine = made_up.site(20, 30), mpscore.Grid.from_extent((9.95, 55.93, 9.98, 55.95), 1e-4, crs="EPSG:4326")
    lon, lat = fine.to_map(*(np.indices(fine.shape[1:]) + 0.5))
    east = np.reshape(warp.transform("EPSG:4326", made_up.CRS, lon.ravel(), lat.ravel())[0], lon.shape) - WEST
    warped = onto(mpscore.Raster.of(east, fine), grid, classes=False)
    np.testing.assert_allclose(warped[0], np.tile(np.arange(30) * 10 + 5, (20, 1)), atol=1)


def test_angles_are_averaged_as_vectors():
    coarse = mpscore.Raster.of(np.array([[350.0, 10.0]] * 2), mpscore.Grid.from_extent((0, 0, 40, 40), 20))
    assert np.abs(onto_as_angles(coarse, mpscore.Grid.from_extent((0, 0, 40, 40), 5))).max() <= 10.01


def test_polygons_in_another_crs_mask_the_grid(cli):
    made_up.save_shapes("mask.gpkg", [in_degrees(shapely.box(WEST, SOUTH, WEST + 300, SOUTH + 200))], "EPSG:4326")
    cli(JOB, "--mask", "mask.gpkg")
    rows, cols = np.indices((64, 64))
    assert (result().mask == ((rows < 44) | (cols >= 30))).all()


def test_named_polygons_take_their_images_in_alphabetical_order(cli):
    halves = [shapely.box(WEST + start, SOUTH, WEST + start + 320, SOUTH + 640) for start in (0, 320)]
    made_up.save_shapes("zones.gpkg", halves, unit=["west", "east"])
    made_up.save("a.tif", made_up.channels(64) * 2), made_up.save("b.tif", made_up.channels(64) * 3)
    cli(f"{JOB} --zones zones.gpkg --zone-field unit --zone-images a.tif --zone-images b.tif")
    assert (set(result()[..., :30].ravel()), set(result()[..., 34:].ravel())) == ({0, 3}, {0, 2})


def test_points_of_probability_draw_their_facies(cli):
    Path("soft.csv").write_text(f"x,y,clay,sand\n{WEST + 105},{SOUTH + 315},0,1\n{WEST + 505},{SOUTH + 315},1,0\n")
    cli(f"{JOB} -n 30 --soft soft.csv --soft-fields clay,sand")
    assert result()[:, 0, 32, 50].mean() < 0.15 < 0.6 < result()[:, 0, 32, 10].mean()


def test_a_curve_is_read_by_elevation_and_by_name(cli):
    made_up.save("ti.tif", (made_up.smooth((16, 40, 40), (1, 3, 3)) > 0.3).astype(np.uint8), made_up.LEGEND)
    Path("curve.csv").write_text("z,Sand\n100,0.2\n116,0.6\n")
    cli(f"{JOB} --top 116 --vertical-proportions curve.csv")
    assert result().mean(axis=(0, 2, 3))[[1, -2]].tolist() == pytest.approx([0.56, 0.24], abs=0.05)


def test_lines_give_their_direction_whichever_way_they_are_drawn(cli):
    lines = [[(0, 600), (200, 400)], [(200, 300), (0, 500)], [(600, 0), (600, 640)]]
    shapes = [in_degrees(shapely.LineString(np.add(line, (WEST, SOUTH)))) for line in lines]
    made_up.save_shapes("axes.gpkg", shapes, "EPSG:4326")
    cli("rotation-field axes.gpkg --like ti.tif -o rotation.tif")
    rotation = mpscore.read_raster("rotation.tif").values[0]
    assert rotation[[14, 30], [10, 60]].tolist() == pytest.approx([45, -90], abs=2)
    assert made_up.angle_between(rotation[19, 10], 45) < 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--secondary ti.tif", "without --ti-secondary"),
        ("--ti-secondary ti.tif --secondary percent.tif", "same units"),
        ("--soft percent.tif", "Give probabilities from 0 to 1"),
        ("--proportions 0=0.7,1=0.7", "add up to 1.4"),
        ("--proportions 4=0.2", "are only 0 (clay), 1 (sand)"),
        ("--affinity 0", "from 0.1 to 10"),
        ("--rotation 1,2", "one number"),
        ("--rotation far.tif", "no data where it is needed"),
        ("--zones ti.tif --zone-images ti.tif --zone-images ti.tif --zone-images ti.tif", "2 zones and 3 zone images"),
        ("--known percent.tif", "has only the facies"),
    ],
)
def test_a_map_that_cannot_be_used_is_refused(cli, options, message):
    made_up.save("percent.tif", np.full((64, 64), 40.0))
    mpscore.Raster.of(np.ones((4, 4)), mpscore.Grid.from_extent((0, 0, 4, 4), 1, crs=made_up.CRS)).write("far.tif")
    assert message in cli(f"{JOB} {options}", status=2)
