import os

import numpy as np
from rasterio.crs import CRS

import mpscore
from tests import made_up


def test_wells_count_as_the_user_sees_them(qgis, folder):
    answers = qgis.script("kinds_of_wells")
    fields = {name: mpscore.read_ensemble(f"{name}.tif").values for name in answers}
    assert (fields["memory"][:, 0, -1, [5, 25]] == [1, 0]).all()
    assert "1 of 3 wells outside the grid" in answers["memory"]["warnings"][0]
    np.testing.assert_array_equal(fields["relabelled"], fields["memory"])

    one_well = mpscore.Wells([made_up.WEST + 55], [made_up.SOUTH + 5], [1])
    expected = mpscore.simulate(mpscore.Vqmps(), mpscore.read_raster("ti.tif"), wells=one_well, realizations=6, seed=1)
    np.testing.assert_array_equal(fields["selected"], expected.values)
    np.testing.assert_array_equal(fields["filtered"], expected.values)


def test_progress_rises_in_steps_to_the_end(qgis, folder):
    percents = qgis.script("reported_percents")
    assert (percents, percents[-1]) == (sorted(percents), 100)
    assert len(percents) > 3


def test_the_images_colours_crs_and_no_data_are_the_users(qgis, folder):
    made_up.save("three.tif", made_up.blobs((64, 64)))
    assert qgis.script("restyled_image") == [[0, "till, <b>", "#102030"], [1, "gravel", "#a0b0c0"]]
    ensemble = mpscore.read_ensemble("out.tif")
    assert set(np.unique(ensemble.values.filled())) == {0, 1}
    assert CRS.from_user_input(ensemble.grid.crs).to_epsg() == 25833


def test_cancel_leaves_no_output_and_no_process(qgis, folder):
    assert qgis.script("cancel") == {"children": ""}
    assert not [name for name in os.listdir() if "out" in name or "part" in name]


def test_a_failing_style_costs_only_the_style(qgis, folder):
    answer = qgis.script("failing_style")
    assert "could not be styled" in answer["warnings"][0]
    assert len(mpscore.read_ensemble(answer["OUTPUT"])) == 6


def test_layer_names_stay_text_in_the_report_and_the_table(qgis, folder):
    qgis.script("names_in_a_report")
    page = (folder / "report.html").read_text()
    assert "&lt;script&gt;alert(1)" in page
    assert "<script" not in page
    assert (folder / "numbers.csv").read_text().splitlines()[2].startswith("'=1+1,")


def test_upright_boreholes_show_their_logs_on_the_map(qgis, folder):
    rows = [
        f"B{hole},{made_up.WEST + 150 * hole},{made_up.SOUTH + 90 * (hole % 3)},30,{dip},90,{top},{base},{name}"
        for hole, dip in enumerate((90, 90, 90, 90, 20))
        for top, base, name in ((0, 20, "clay"), (20, 80, "sand"))
    ]
    (folder / "logs.csv").write_text("\n".join(["well,x,y,z,dip,azimuth,from,to,lithology", *rows]))
    pixels = qgis.script("boreholes_on_the_map")
    assert pixels["clay"] > 100
    assert 2 < pixels["sand"] / pixels["clay"] < 4.5
