"""Volumes, thicknesses and depths of an ensemble whose answers can be counted by hand."""

import csv

import numpy as np
import pytest
import shapely

import mpscore
from mpscore.workflows import section
from tests import made_up

WEST, SOUTH = made_up.WEST, made_up.SOUTH


@pytest.fixture
def beds(folder):
    return made_up.save_beds("beds.tif")


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return {row.pop("realization"): [float(value) for value in row.values()] for row in csv.DictReader(file)}


def test_volumes_and_the_realizations_nearest_their_percentiles(cli, beds):
    printed = cli("summarize beds.tif --facies sand --volumes v.csv --representatives three.tif")
    assert all(line in printed for line in ("volume_p10: 800", "volume_p50: 4000", "volume_p90: 7200"))
    table = rows_of("v.csv")
    assert (table["4"], table["P10"]) == ([2400], [800])
    assert np.array_equal(mpscore.read_ensemble("three.tif").values, beds[[1, 5, 9]])


def test_volumes_by_polygon_and_between_depths(cli, beds):
    boxes = [shapely.box(WEST, SOUTH, WEST + 10, SOUTH + 40), shapely.box(WEST + 10, SOUTH, WEST + 40, SOUTH + 20)]
    made_up.save_shapes("farms.gpkg", boxes, name=["west", "=east"])
    cli("summarize beds.tif --volumes v.csv --areas farms.gpkg --area-field name --depths 3.5,6")
    assert rows_of("v.csv")["11"] == [1500, 1000, 500]


def test_thickness_depth_and_cover(cli, beds):
    cli("summarize beds.tif --min-thickness 5 --thickness-exceedance t.tif")
    cli("summarize beds.tif --depth-to-bed d.tif --cover c.tif --min-bed 3")
    probability, depth, cover = (mpscore.read_raster(name).values[:, 0] for name in ("t.tif", "d.tif", "c.tif"))
    assert probability[0].tolist() == pytest.approx([5 / 11, 5 / 11, 0, 0])
    assert depth[:, 0].tolist() == pytest.approx([2, 0, 8 / 11])
    assert depth[0, -1] is np.ma.masked
    assert cover[0, [0, -1]].tolist() == pytest.approx([(8 * 2 + 12 + 11 + 10) / 11, 12])


def test_with_no_output_it_gives_the_probabilities_and_overwrites_nothing(cli, beds, folder):
    for _ in range(2):
        cli("summarize beds.tif")
    first, _ = sorted(folder.glob("beds_probability*.tif"))
    assert mpscore.read_raster(first).values[12:].filled() == pytest.approx(beds.mean(axis=0))


@pytest.mark.parametrize(
    "flags", ["--thickness-exceedance t.tif", "--min-thickness 5 -o p.tif", "--depths 1,2 -o p.tif"]
)
def test_a_setting_and_its_output_go_together(cli, beds, flags):
    assert "Give" in cli(f"summarize beds.tif {flags}", status=2)


def test_a_section_shows_the_bores_near_it_the_terrain_and_what_each_is(cli, beds, monkeypatch):
    figures, draw = [], section.draw_sections
    monkeypatch.setattr(section, "draw_sections", lambda *given: figures.append(draw(*given)) or figures[0])
    rows = [["near", WEST + 15, SOUTH + 22, 0, 5, "sand"], ["far", WEST + 25, SOUTH + 1, 0, 5, "clay"]]
    made_up.save_rows("logs.csv", "well,x,y,from,to,facies", rows)
    made_up.save("ground.tif", np.full((4, 4), 12.5))
    made_up.save_shapes("line.gpkg", [shapely.LineString([(WEST, SOUTH + 25), (WEST + 40, SOUTH + 25)])])
    cli("section beds.tif line.gpkg --wells logs.csv --terrain ground.tif --reach 10 -o s.png")
    [figure] = figures
    assert [text.get_text() for text in figure.axes[0].texts] == ["near (3 m S)", "W", "E"]
    axes = figure.axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Distance along the line (m)", "Elevation (m)")
    right, up = axes.transData.transform((1, 1)) - axes.transData.transform((0, 0))
    assert float(axes.get_title("right").split()[-1][:-1]) == pytest.approx(up / right, rel=0.06)
    labels = [text.get_text().strip() for text in figure.legends[0].get_texts()]
    assert labels == ["clay", "sand", "terrain", "bore (offset) within 10 m"]
