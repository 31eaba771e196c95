"""Polygons, lines and points wherever a map is taken."""

from pathlib import Path

import numpy as np
import pytest
import shapely

import mpscore
from mpscore.io.projection import project
from mpscore.library.grids import GridOptions
from mpscore.library.problem_setup.local_transforms import rotation_and_affinity
from mpscore.library.simulation import Setup
from mpscore.library.training_images import as_image
from mpscore.model.constraints import Constraints
from mpscore.model.legend import Facies
from mpscore.model.problem import Image
from tests import made_up
from tests.made_up import SOUTH, WEST, save_shapes

GRID, EAST_WEST = made_up.site(40, 40), Image((np.indices((1, 64, 64))[1] % 16 < 5).astype(np.uint8), 2)
EXTENT = f"--extent {WEST},{SOUTH},{WEST + 400},{SOUTH + 400}"
pytestmark = pytest.mark.usefixtures("folder")


def box(west, south, east, north):
    return shapely.box(WEST + west, SOUTH + south, WEST + east, SOUTH + north)


def stripes(path="drawn.gpkg", **fields):
    """In 640 m square, a quarter is covered."""
    shapes = [box(0, south, 640, south + 40) for south in (0, 200, 400, 600)]
    return save_shapes(path, shapes, **(fields or {"facies": ["sand"] * 4}))


def drawn(path, field=None, background=None, grid=GRID):
    return as_image(path, grid, field, background, {})


def problem_of(image="ti.tif", grid=GRID, method=mpscore.Vqmps, **maps):
    return Setup(method(), drawn(image), grid, None, Constraints(**maps)).prepare().problem


def transforms(image=EAST_WEST, **maps):
    return [np.squeeze(one) for one in rotation_and_affinity(Constraints(**maps), GRID, image)]


def test_the_ground_between_polygons_is_a_facies():
    image = drawn(stripes(facies=["Sand", "gravel", "sand", "gravel"]), background="clay")
    assert {code: entry.name for code, entry in image.legend.items()} == {0: "clay", 1: "gravel", 2: "Sand"}
    assert np.bincount(image.values.ravel()).tolist() == [3072, 512, 512]
    assert image.grid.transform == (10, 0, WEST, 0, -10, SOUTH + 640)


def test_codes_stay_and_the_background_takes_a_free_one():
    assert np.unique(drawn(stripes(unit=[0, 5, 0, 5])).values).tolist() == [0, 1, 5]
    assert np.unique(drawn("drawn.gpkg", "unit", "9").values).tolist() == [0, 5, 9]


def test_overlaps_holes_parts_and_crossed_rings_are_as_on_the_map():
    ring = box(0, 0, 200, 200).difference(box(50, 50, 150, 150))
    bow_tie = shapely.Polygon(np.add([(200, 200), (400, 400), (400, 200), (200, 400)], (WEST, SOUTH)))
    parts = shapely.MultiPolygon([box(0, 0, 30, 30), box(0, 370, 30, 400)])
    values = drawn(save_shapes("d.gpkg", [ring, bow_tie, parts], facies=[1, 2, 3])).values[0, ::-1]
    assert values[[10, 18, 1, 38, 30, 30, 38], [10, 18, 1, 1, 22, 38, 30]].tolist() == [0, 1, 3, 3, 2, 2, 0]


def test_a_drawing_in_degrees_keeps_its_proportions():
    shapes = [box(0, south, 640, south + 40) for south in (0, 200, 400, 600)]
    moved = shapely.transform(shapes, lambda xy: np.column_stack(project(*xy.T, made_up.CRS, "EPSG:4326")))
    save_shapes("degrees.gpkg", moved, "EPSG:4326", facies=[1] * 4)
    for cells in (GRID, GridOptions(cell_size=10)):
        image = drawn("degrees.gpkg", grid=cells)
        assert "UTM zone 32" in image.grid.crs or image.grid.crs == made_up.CRS
        assert image.values.mean() == pytest.approx(0.25, abs=0.015)


def test_a_saved_style_gives_the_field_and_the_colours():
    stripes(kind=["a", "a", "b", "b"], note=list("wxyz"))
    with pytest.raises(mpscore.InputError, match="--image-field"):
        drawn("drawn.gpkg")
    Path("drawn.qml").write_text(
        '<qgis><renderer-v2 type="categorizedSymbol" attr="kind"><categories><category value="b" symbol="0" label="b"/>'
        '</categories><symbols><symbol name="0"><layer><prop k="color" v="16,32,48,255"/></layer></symbol></symbols>'
        "</renderer-v2></qgis>"
    )
    assert drawn("drawn.gpkg").legend[2] == Facies("b", "#102030")


def test_only_a_body_thinner_than_a_cell_draws_a_warning(caplog):
    lens = shapely.affinity.scale(shapely.Point(WEST + 300, SOUTH + 300).buffer(20), 8, 1)
    drawn(save_shapes("wide.gpkg", [box(0, 0, 640, 15), lens], facies=[1, 1]))
    assert "thinner" not in caplog.text
    drawn(save_shapes("thin.gpkg", [box(0, 0, 640, 40), box(0, 301, 640, 307)], facies=[1, 1]))
    assert "the polygon in row 2 is thinner than a cell of 10" in caplog.text


def test_wells_name_the_background(cli):
    stripes()
    made_up.save_rows("wells.csv", "x,y,facies", [[WEST + 5, SOUTH + 5, "till"], [WEST + 205, SOUTH + 5, "sand"]])
    assert "'till', which is not drawn" in cli(
        f"simulate vqmps drawn.gpkg {EXTENT} --cell-size 10 --wells wells.csv -o e.tif"
    )
    ensemble = mpscore.read_ensemble("e.tif")
    assert [entry.name for entry in ensemble.legend.values()] == ["till", "sand"]
    assert (ensemble.values[:, 0, -1, [0, 20]] == [0, 1]).all()


def test_no_data_between_bodies_is_told_from_an_outline(cli):
    facies = made_up.blobs((64, 64)).astype(float)
    made_up.save("rasterized.tif", np.where(facies == 0, np.nan, facies))
    made_up.save("outline.tif", np.where(np.hypot(*np.indices((64, 64)) - 32) > 26, np.nan, facies))
    assert "--background" not in cli("simulate vqmps outline.tif -n 1 -o e.tif")
    assert "such as 0, as --background" in cli("simulate vqmps rasterized.tif -n 1 -o e.tif")
    cli("simulate vqmps rasterized.tif --background clay -n 4 -o e.tif")
    ensemble = mpscore.read_ensemble("e.tif")
    assert ensemble.legend[0].name == "clay"
    assert (ensemble.values == 0).mean() == pytest.approx((facies == 0).mean(), abs=0.06)


def test_azimuths_are_averaged_as_axes():
    points = shapely.points([WEST + 5, WEST + 395], SOUTH + 200)
    rotation, _ = transforms(rotation=save_shapes("p.gpkg", points, azimuth=[179.0, 1.0]))
    assert made_up.angle_between(rotation + 90, 0).max() <= 1.01
    assert np.ptp(rotation) < 3
    made_up.save_rows("p.csv", "x,y,strike", [[WEST + 5, SOUTH + 5, 60], [WEST + 300, SOUTH + 200, 240]])
    np.testing.assert_allclose(transforms(rotation="p.csv")[0], -30, atol=1e-6)


@pytest.mark.parametrize(("image", "turn"), [(EAST_WEST, -45), (Image(EAST_WEST.values.swapaxes(1, 2), 2), 45)])
def test_lines_turn_the_image_from_its_own_direction(image, turn):
    lines = shapely.linestrings(np.add([[(0, 0), (300, 300)], [(400, 300), (100, 0)]], (WEST, SOUTH)))
    np.testing.assert_allclose(transforms(image, rotation=save_shapes("l.gpkg", lines))[0], turn, atol=0.1)


def test_outside_polygons_the_image_is_as_it_is():
    save_shapes("p.gpkg", [box(0, 0, 200, 400)], rotation=[30.0], affinity_x=[2.0], affinity_y=[0.5])
    rotation, affinity = transforms(rotation="p.gpkg", affinity="p.gpkg")
    np.testing.assert_allclose(rotation[0, [5, 35]], [30, 0])
    np.testing.assert_allclose(affinity[:, 0, [5, 35]], [[1, 1], [0.5, 1], [2, 1]])


def test_affinity_between_points_is_their_geometric_mean():
    points = shapely.points([WEST + 5, WEST + 205], SOUTH + 395)
    _, affinity = transforms(affinity=save_shapes("p.gpkg", points, scale=[0.5, 2.0]))
    np.testing.assert_allclose(affinity[2, 0, [0, 10, 20]], [0.5, 1, 2], atol=1e-4)


def test_known_polygons_are_kept_by_name():
    save_shapes("known.gpkg", [box(0, 0, 50, 20), box(100, 0, 120, 10)], facies=["SAND", "clay"])
    values = mpscore.simulate(mpscore.Vqmps(), "ti.tif", known="known.gpkg", realizations=4).values
    assert values.shape[2:] == (64, 64)
    assert (values[..., -2:, :5].min(), values[..., -1, 10:12].max()) == (1, 0)


def test_probability_polygons_hold_inside_alone():
    save_shapes("soft.gpkg", [box(0, 0, 200, 400)], p_sand=[0.9])
    soft = problem_of(soft="soft.gpkg").soft[0]
    assert soft[0, 5, 1] > 1 > -1 > soft[0, 5, 0]
    np.testing.assert_allclose(soft[:, 20:], 0, atol=1e-5)


def test_named_secondary_polygons_share_their_classes():
    save_shapes("on_image.gpkg", [box(0, 0, 200, 640), box(200, 0, 400, 640)], belt=["proximal", "distal"])
    save_shapes("on_grid.gpkg", [box(0, 0, 100, 400), box(300, 0, 400, 400)], belt=["Distal", "proximal"])
    problem = problem_of(ti_secondary="on_image.gpkg", secondary="on_grid.gpkg")
    np.testing.assert_array_equal(problem.secondary[0, 0, [5, 35, 20]], problem.image.secondary[0, 0, [30, 10, 50]])


def test_drawn_zone_images_agree_on_their_codes(cli):
    stripes()
    bars = [box(west, 0, west + 40, 640) for west in range(0, 640, 100)]
    save_shapes("east.gpkg", bars, facies=["gravel"] * 6 + ["Sand"])
    save_shapes("zones.gpkg", [box(200, 0, 400, 400)], zone=["east"])
    cli(f"simulate vqmps drawn.gpkg {EXTENT} --cell-size 10 --zones zones.gpkg --zone-images east.gpkg -o e.tif")
    ensemble = mpscore.read_ensemble("e.tif")
    assert [entry.name for entry in ensemble.legend.values()] == ["background", "sand", "gravel"]
    assert (ensemble.values[..., :12] == 2).mean() < 0.02 < 0.1 < (ensemble.values[..., 25:] == 2).mean()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("line.gpkg", "holds lines. Give polygons"),
        ("ti.tif --image-field facies", "Leave out --image-field"),
        ("ti.tif --rotation 30 --image-azimuth 10", "--image-azimuth is for lines"),
        ("ti.tif --rotation far.gpkg", "far outside the grid"),
        ("ti.tif --affinity line.gpkg", "Give points or polygons"),
        ("ti.tif --affinity drawn.gpkg", "--affinity-field"),
        ("drawn.gpkg --cell-size 200", "too few for a training image"),
    ],
)
def test_a_layer_that_cannot_serve_is_refused(cli, flags, message):
    stripes()
    save_shapes("line.gpkg", [box(0, 0, 99, 99).exterior.convex_hull.boundary])
    save_shapes("far.gpkg", [shapely.Point(0, 0)], azimuth=[10])
    assert message in cli(f"simulate vqmps {flags} -o e.tif", status=2)


@pytest.mark.long
def test_the_main_job_from_drawn_layers_alone(cli):
    cli("sample-data drawn -o .")
    maps = "--rotation valley.gpkg --affinity affinity.gpkg --wells bores.gpkg"
    cli(f"simulate auto drawing.gpkg --extent 570000,6230000,572000,6232000 {maps} -n 20 --seed 1 -o e.tif")
    made_up.assert_follows_the_drawing("e.tif")
    for path in ("valley.gpkg", "affinity.gpkg"):
        Path(path).unlink()
    cli("compare drawing.gpkg e.tif --wells bores.gpkg -o right.html")
    cli("compare drawing.gpkg e.tif --rotation 90 -o wrong.html")
    assert ["verdict uncertain" in Path(f"{name}.html").read_text("utf-8") for name in ("right", "wrong")] == [
        False,
        True,
    ]
