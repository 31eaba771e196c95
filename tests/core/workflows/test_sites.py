import csv
import re
from pathlib import Path

import numpy as np
import pytest
import shapely

import mpscore
from mpscore.io.geotiff import write_ensemble
from tests import made_up
from tests.made_up import SOUTH, WEST


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def save(fields, path="e.tif"):
    layers, rows, cols = fields.shape[1:]
    grid = made_up.site(rows, cols, layers)
    write_ensemble(map(np.ma.asarray, fields), len(fields), grid, made_up.LEGEND, {}, path)


@pytest.fixture
def beds(folder):
    return made_up.save_beds("beds.tif")


@pytest.fixture
def points(folder):
    places = [["dry", 35], ["=1+1", 5], ["007", 15], ["far", 900]]
    made_up.save_rows("p.csv", "name,x,y", [[name, WEST + east, SOUTH + 5] for name, east in places])


def test_sites_are_ranked_with_the_ranges_of_their_beds(cli, beds, points):
    said = cli("sites beds.tif --points p.csv --min-thickness 6 --conductivity 0=0,1=10 -o out.csv --logs logs.csv")
    dry, formula, best, far = rows_of("out.csv")
    assert (best["name"], formula["name"]) == ("007", "'=1+1")
    assert float(best["probability"]) == pytest.approx(5 / 11)
    assert [float(best[name]) for name in ("depth_p50", "cover_p50", "thickness_p50")] == [2, 2, 8]
    assert [float(best[f"transmissivity_p{level}"]) for level in (10, 50, 90)] == pytest.approx([10, 50, 90])
    assert (dry["rank"], dry["probability"], dry["depth_p50"]) == ("3", "0", "")
    assert (far["status"], far["rank"]) == ("outside the model", "")
    assert "outside the model" in said
    sand = [float(row["P(sand)"]) for row in rows_of("logs.csv") if row["site"] == "007"]
    np.testing.assert_allclose(sand, beds[:, :, 3, 1].mean(axis=0))


def test_two_thin_beds_are_not_one_thick_one_and_a_deep_one_is_out_of_reach(folder):
    save(np.array([[1, 1, 0, 1, 1, 0, 0, 0], [0, 0, 0, 0, 1, 1, 1, 1]], np.uint8).T.reshape(1, 8, 1, 2))
    x, y = WEST + np.array([5, 15]), SOUTH + np.array([5, 5])
    found = mpscore.forecast_sites("e.tif", min_thickness=3).at(x, y)
    assert (found["probability"].tolist(), found["depth_p50"][1]) == ([0, 1], 4)
    assert mpscore.forecast_sites("e.tif", min_thickness=3, max_depth=6).at(x, y)["probability"].tolist() == [0, 0]


def test_maps_agree_with_points_and_leave_out_excluded_areas(cli, beds, points):
    made_up.save_shapes("park.gpkg", [shapely.box(WEST, SOUTH, WEST + 10, SOUTH + 40)])
    cli("sites beds.tif --points p.csv --min-thickness 6 --exclude park.gpkg -o o.csv --maps m.tif --picture p.svg")
    assert [row["status"] for row in rows_of("o.csv")][:3] == ["ranked", "excluded", "ranked"]
    assert mpscore.read_raster("m.tif").values[0, 3].tolist() == [None, pytest.approx(5 / 11), 0, 0]


def test_points_that_all_miss_the_model_are_refused(cli, beds):
    made_up.save_rows("p.csv", "x,y", [[WEST - 500, SOUTH]])
    assert "Check their CRS" in cli("sites beds.tif --points p.csv --min-thickness 1 -o o.csv", status=2)


@pytest.fixture
def open_east(folder):
    """The west is known, but for specks that tell nothing of their neighbours."""
    fields = np.array([made_up.smooth((1, 40, 80), 5, seed) > 0 for seed in range(50)], np.uint8)
    fields[..., :40] = np.random.default_rng(0).random((50, 1, 40, 40)) < 0.03
    save(fields)


def test_bores_are_proposed_apart_where_the_model_is_open(open_east):
    proposal = mpscore.propose_bores("e.tif", count=4)
    assert (proposal.x > WEST + 400).all()
    gaps = np.hypot(proposal.x - proposal.x[:, None], proposal.y - proposal.y[:, None])
    assert gaps[np.triu_indices(4, 1)].min() > 80
    assert (np.diff(proposal.narrowing) > 0).all()
    assert proposal.narrowing[0] == pytest.approx(proposal.worth.values.max())


@pytest.mark.parametrize("goal", ["volume", "thickness"])
def test_proposals_keep_to_the_area_and_out_of_the_excluded(open_east, goal):
    made_up.save_shapes("area.gpkg", [shapely.box(WEST + 600, SOUTH, WEST + 800, SOUTH + 150)])
    made_up.save_shapes("park.gpkg", [shapely.box(WEST + 700, SOUTH, WEST + 800, SOUTH + 400)])
    proposal = mpscore.propose_bores("e.tif", count=1, goal=goal, area="area.gpkg", exclude="park.gpkg")
    assert WEST + 600 < proposal.x[0] < WEST + 700
    assert proposal.y[0] < SOUTH + 150


def test_chance_correlations_are_not_taken_for_information(folder):
    save(np.random.default_rng(0).integers(2, size=(20, 1, 40, 40)).astype(np.uint8))
    assert mpscore.propose_bores("e.tif").narrowing[-1] < 0.01  # 5 cells of 1600; regression would promise a half


def test_too_few_or_equal_realizations_are_refused(cli, folder):
    save(np.ones((3, 1, 8, 8), np.uint8))
    assert "too few" in cli("next-bore e.tif -o w.tif", status=2)
    save(np.ones((30, 1, 8, 8), np.uint8))
    assert "agree there" in cli("next-bore e.tif -o w.tif", status=2)


def test_the_report_is_one_file_in_which_users_text_stays_text(cli, beds):
    hostile = "<script>$\\frac{{7*7}}$</script>"
    made_up.save_rows("p.csv", "name,x,y", [[hostile, WEST + 5, SOUTH + 5]])
    made_up.save_shapes("l.gpkg", [shapely.LineString([(WEST, SOUTH + 5), (WEST + 40, SOUTH + 5)])], name=[hostile])
    cli("sites beds.tif --points p.csv --min-thickness 6 --ranked s.gpkg")
    mpscore.run("report", ensemble="beds.tif", heading=hostile, sites="s.gpkg", lines="l.gpkg", output="r.html")
    page = Path("r.html").read_text("utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;$\\frac{{7*7}}$" in page
    assert all(source.startswith("data:") for source in re.findall(r'src="([^"]*)', page))
    assert "4,000 cubic metres of sand" in page
    assert "45% of the models" in page


@pytest.mark.parametrize(("ending", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml"), ("png", b"\x89PNG")])
def test_sections_and_fences_come_in_each_format(cli, beds, ending, start):
    ends = [[(WEST, SOUTH + 5), (WEST + 40, SOUTH + 5)], [(WEST + 5, SOUTH), (WEST + 5, SOUTH + 60)]]
    made_up.save_shapes("l.gpkg", list(map(shapely.LineString, ends)))
    cli(f"section beds.tif l.gpkg --realization 9 -o s.{ending} --fence f.{ending}")
    assert all(Path(f"{name}.{ending}").read_bytes().startswith(start) for name in "sf")
