import csv
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely

import mpscore
from tests import basins, made_up
from tests.made_up import SOUTH, WEST

RUN = "surfaces logs.csv --like ground.tif --terrain ground.tif -n 9 --seed 1 -o out.tif"


@pytest.fixture(autouse=True)
def short_chains(monkeypatch):
    monkeypatch.setattr("mpscore.strata.chain._STEPS", (120, 120))


@pytest.fixture
def basin(folder):
    return basins.Basin.draw(np.random.default_rng(3), 30)


@pytest.fixture
def rows(basin):
    return basin.save(30, np.random.default_rng(0))


def tops():
    return mpscore.read_ensemble("out.tif").values.filled(np.nan)


def cell_of(row):
    return tuple(made_up.site(30, 30).locate(*np.array(row[1:3])[:, None])[0][0, 1:])


def assert_meets(drawn, rows):
    for row in rows:
        column, unit = drawn[(..., *cell_of(row))], basins.UNITS.index(row[6])
        assert (column[:, unit] >= row[3] - row[4] - 2e-3).all()
        assert unit == 2 or (column[:, unit + 1] <= row[3] - row[5] + 2e-3).all()


def test_surfaces_meet_the_bores_never_cross_and_pinch_out(cli, basin, rows):
    said = cli(
        f"{RUN} --unit-tops t.tif --unit-depths d.tif --unit-thickness h.tif --unit-presence p.tif --unit-volumes v.csv"
    )
    drawn = tops()
    assert "the units are upper, valley, bedrock by the logs" in said
    assert_meets(drawn, rows)
    assert (np.diff(drawn, axis=1) <= 0).all()
    np.testing.assert_allclose(drawn[:, 0], np.broadcast_to(basin.tops[0], (9, 30, 30)), atol=1e-4)
    assert np.abs(np.median(drawn[:, 2], axis=0) - basin.tops[2]).mean() < 0.45 * basin.tops[2].std()
    with rasterio.open("out.tif") as file:
        assert (file.count, file.descriptions[4]) == (27, "realization 2, top of valley")
    thickness, ranges = drawn[:, 1] - drawn[:, 2], mpscore.read_raster("h.tif")
    assert ranges.band_names[3:6] == tuple(f"P{level} thickness of valley" for level in (10, 50, 90))
    np.testing.assert_allclose(ranges.values[3:6], np.quantile(thickness, (0.1, 0.5, 0.9), axis=0), atol=1e-4)
    np.testing.assert_allclose(mpscore.read_raster("p.tif").values[1], (thickness > 0).mean(axis=0), atol=1e-6)
    depths = mpscore.read_raster("d.tif").values[7]
    np.testing.assert_allclose(depths, basin.tops[0] - mpscore.read_raster("t.tif").values[7], atol=1e-3)
    table = list(csv.DictReader(Path("v.csv").read_text("utf-8-sig").splitlines()))
    assert float(table[0]["volume of valley"]) == pytest.approx(100 * thickness[0].sum(), rel=1e-4)
    assert "is a summary" in cli("summarize h.tif", status=2)


def test_python_gives_the_same_whatever_the_count_and_the_threads(cli, rows):
    cli(RUN)
    model = mpscore.fit_surfaces("logs.csv", grid="ground.tif", terrain="ground.tif")
    np.testing.assert_array_equal(model.simulate(realizations=2, seed=1, threads=1).values, tops()[:2])


def test_bores_that_stop_short_push_the_bedrock_down(folder):
    x = np.arange(5, 300, 20.0)
    rows = [[f"B{one}", WEST + one, SOUTH + 5 + one % 3, 50, 0, 40 if 100 < one < 200 else 10, "sand"] for one in x]
    rows += [[*row[:4], 10, 12, "rock"] for row in rows if row[5] == 10]
    made_up.save_rows("logs.csv", "well,x,y,z,from,to,unit", rows)
    drawn = mpscore.fit_surfaces("logs.csv", grid=made_up.site(1, 30)).simulate(realizations=19, seed=1).values.filled()
    assert np.median(drawn[:, 1, 0, 13:17]) < 10
    assert np.median(drawn[:, 1, 0, :6]) == pytest.approx(40, abs=3)


def test_a_table_of_tops_says_nothing_of_a_top_that_it_lacks(cli, basin):
    cells = zip(*made_up.scattered((30, 30), 40)[1:], strict=True)
    grid, depths = made_up.site(30, 30), basin.tops[0] - basin.tops[1]
    rows = [
        [f"W{well}", *grid.to_map(row + 0.5, col + 0.5), basin.tops[0, row, col], depths[row, col] + below, unit]
        for well, (row, col) in enumerate(cells)
        for unit, below in (("A", 0), ("B", 20), ("C", 30))
        if (well, unit) not in ((0, "B"), (1, "C"), (2, "A"))
    ]
    made_up.save_rows("logs.csv", "well,x,y,z,top_depth,unit", rows)
    cli("surfaces logs.csv --like", made_up.save("ground.tif", basin.tops[0]), "-n", 5, "-o", "out.tif")
    thicknesses = -np.diff(tops(), axis=1)
    for well in ("W0", "W1", "W2"):
        cell = cell_of(next(row for row in rows if row[0] == well))
        np.testing.assert_allclose(thicknesses[(..., *cell)], [[20, 10]] * 5, atol=1)
    cli("summarize out.tif --unit-volumes v.csv")
    assert "volume of cover" in Path("v.csv").read_text()


def test_a_table_with_one_top_to_a_bore_and_no_ground_is_enough(cli, basin):
    rows = [
        [*made_up.site(30, 30).to_map(row + 0.5, col + 0.5), basin.tops[2, row, col], "rock"]
        for row, col in np.ndindex(30, 30)
        if row % 6 == col % 6 == 2
    ]
    made_up.save_rows("logs.csv", "x,y,z,unit", rows)
    cli("surfaces logs.csv --like", made_up.save("ground.tif", basin.tops[0]), "-n", 3, "-o", "out.tif")
    np.testing.assert_allclose(tops()[0, 0, 2::6, 2::6], basin.tops[2, 2::6, 2::6], atol=1e-3)
    assert "has no ground" in cli("summarize out.tif --unit-depths d.tif", status=2)


def test_maps_of_outcrops_extents_and_contours_are_met(cli, basin, rows):
    drilled = np.zeros((30, 30), bool)
    drilled[tuple(np.transpose([cell_of(row) for row in rows]))] = True
    made_up.save_shapes("map.gpkg", [shapely.box(WEST, SOUTH, WEST + 40, SOUTH + 40)], unit=["Bedrock"])
    made_up.save_shapes("extent.gpkg", [shapely.box(WEST + 60, SOUTH, WEST + 300, SOUTH + 300)], unit=["valley"])
    line = shapely.LineString([(WEST + 205, SOUTH + 5), (WEST + 205, SOUTH + 45)])
    made_up.save_shapes("lines.gpkg", [line], unit=["bedrock"], elevation=[-20.0])
    said = cli(f"{RUN} --geological-map map.gpkg --unit-extents extent.gpkg --contacts lines.gpkg")
    drawn = np.ma.masked_array(tops(), np.broadcast_to(drilled, (9, 3, 30, 30)))
    assert np.abs(drawn[:, 2, 26:, :4] - basin.tops[0, 26:, :4]).max() < 1e-4
    assert (drawn[:, 1, :, :6] == drawn[:, 2, :, :6]).all()
    assert np.abs(drawn[:, 2, [25, 29], 20] + 20).max() < 1e-4
    assert "The maps of the units contradict 'B" in said
    assert_meets(tops(), rows)


def test_a_depth_map_is_followed_as_far_as_its_error_allows(cli, basin, rows):
    depths = basin.tops[0] - basin.tops[2]
    made_up.save("depth.tif", (depths + 3 + 0.7 * made_up.smooth((30, 30), 3)).astype(np.float32))
    errors = []
    for more in ("", "--depth-map depth.tif --depth-map-error 0.7"):
        cli(f"{RUN} {more}")
        errors.append(np.abs(np.median(tops()[:, 2], axis=0) - basin.tops[2]).mean())
        assert_meets(tops(), rows)
    assert errors[1] < 0.6 * errors[0]
    assert "go together" in cli(f"{RUN} --depth-map depth.tif", status=2)


def test_units_that_lap_on_still_meet_the_bores(cli, rows):
    assert "laps onto" in cli(f"{RUN} --onlap valley")
    assert_meets(tops(), rows)
    assert "there are only 'upper'" in cli(f"{RUN} --onlap vale", status=2)


def resave(rows):
    made_up.save_rows("logs.csv", basins.HEADER, rows)


def test_a_misspelt_unit_is_refused_or_left_out_and_other_spellings_are_one(cli, rows):
    bore = next(row[0] for row in rows if row[6] == "valley")
    resave([[*row[:6], "vally" if (row[0], row[6]) == (bore, "valley") else row[6], row[7]] for row in rows])
    assert f"'vally', in '{bore}', looks like a misspelling of 'valley'" in cli(RUN, status=2)
    assert "'vally' may be 'Valley'" in cli(f"{RUN} --order UPPER,Valley,bed-rock")


def test_repeated_and_overturned_units_are_named_and_left_out(cli, rows):
    odd = [
        ["X", WEST + 3, SOUTH + 3, 50, *bed, "clay"]
        for bed in ((0, 10, "upper"), (10, 11, "valley"), (11, 14, "upper"))
    ]
    odd += [["Y", WEST + 293, SOUTH + 3, 50, *bed, "clay"] for bed in ((0, 2, "bedrock"), (2, 12, "upper"))]
    resave(rows + odd)
    assert "repeated or out of order in 'X', 'Y'" in cli(f"{RUN} --as-given")
    assert (tops()[:, 1, 29, 0] <= 36).all()
    assert "contradict the order" in cli(f"{RUN} --as-given --order bedrock,valley,upper", status=2)


def test_a_unit_in_one_bore_is_a_lens_and_one_in_none_is_refused(cli, rows):
    last = max(index for index, row in enumerate(rows) if row[0] == "B0" and row[6] == "upper")
    middle = np.mean(rows[last][4:6])
    lens = [*rows[last][:4], middle, rows[last][5], "peat", "clay"]
    resave([*rows[:last], [*rows[last][:5], middle, *rows[last][6:]], lens, *rows[last + 1 :]])
    assert "'peat' is only in 'B0'" in cli(RUN)
    is_present = tops()[:, 1] > tops()[:, 2]
    assert is_present[(..., *cell_of(lens))].all()
    assert is_present.mean() < 0.15
    assert "no bore near the grid reaches 'granite'" in cli(f"{RUN} --order upper,valley,bedrock,granite", status=2)


def test_two_bores_at_one_place_that_disagree_are_named_and_bend_nothing_far_off(cli, rows):
    cli(RUN)
    before = np.median(tops()[:, 1], axis=0)
    resave([*rows, ["twin", *rows[0][1:4], 0, 2, "upper", "clay"], ["twin", *rows[0][1:4], 2, 5, "valley", "clay"]])
    assert "'B0', 'twin' share cells, and disagree" in cli(RUN)
    assert np.abs(np.median(tops()[:, 1], axis=0) - before).mean() < 0.5


def test_the_report_cross_validates_and_keeps_names_as_text(rows):
    resave([[*row[:6], row[6].replace("valley", "<b>valley"), row[7]] for row in rows])
    found = mpscore.run(
        "surfaces", wells="logs.csv", terrain="ground.tif", realizations=3, output="o.tif", report="r.html"
    )
    assert 0 < found["error"] < 1.2 * found["kriging_error"]
    assert found["covered"] > 0.55
    assert "&lt;b&gt;valley" in Path("r.html").read_text("utf-8")
    assert "<b>valley" not in Path("r.html").read_text("utf-8")
