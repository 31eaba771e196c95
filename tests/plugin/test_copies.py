"""Ensembles after GDAL's programs and QGIS have copied, clipped or saved them."""

import os
import re
import subprocess

import numpy as np
import pytest
import rasterio
import shapely

import mpscore
from tests import made_up
from tests.made_up import SOUTH, WEST
from tests.plugin.harness import require_qgis

THICKNESS = np.tile(8.0 + np.arange(12), (10, 1))


def gdal(line):
    require_qgis()
    subprocess.run([*line.split(), "-q", "model.tif", "copy.tif"], check=True, capture_output=True)


def volume(cli, flags=""):
    return float(re.search(r"volume_p50: (\S+)", cli(f"summarize copy.tif --volumes v.csv {flags}"))[1])


@pytest.fixture(params=["between surfaces", "level"])
def sand(request, cli):
    """The volume of sand in each cell of the realizations."""
    made_up.save("ti.tif", (made_up.smooth((16, 30, 30), (2, 3, 3)) > 0).astype(np.uint8), made_up.LEGEND)
    made_up.save("top.tif", np.full((10, 12), 50.0))
    made_up.save("base.tif", 50 - THICKNESS)
    made_up.save("mask.tif", 1 - np.eye(10, 12))
    made_up.save_shapes("half.gpkg", [shapely.box(WEST, SOUTH, WEST + 60, SOUTH + 100)])
    is_level = request.param == "level"
    layers = "--top 50 --thickness 2.5" if is_level else "--top-surface top.tif --base-surface base.tif"
    cli(f"simulate rpafsim ti.tif --like top.tif --mask mask.tif --layers 8 {layers} -n 7 --seed 1 -o model.tif")
    return (mpscore.read_ensemble("model.tif").values == 1).filled(False) * 100 * (2.5 if is_level else THICKNESS / 8)


@pytest.mark.parametrize(
    ("line", "part"),
    [
        ("gdal_translate", np.s_[:]),
        ("gdal_translate -a_nodata none -ot Float32", np.s_[:]),
        ("gdal_translate -outsize 200% 200%", np.s_[:]),
        ("gdal_translate -srcwin 2 1 7 8", np.s_[..., 1:9, 2:9]),
        ("gdal_translate -b 11 -b 12 -b 13", np.s_[1:2, 2:5]),
        ("gdalwarp -cutline half.gpkg -crop_to_cutline", np.s_[..., :6]),
        ("gdalwarp -cutline half.gpkg -dstalpha", np.s_[..., :6]),
    ],
)
def test_a_copy_gives_the_right_volume(cli, sand, line, part):
    gdal(line)
    assert volume(cli) == pytest.approx(np.median(sand[part].sum(axis=(1, 2, 3))))


@pytest.mark.parametrize(
    ("line", "cause"),
    [("gdal_translate -b 1 -b 3 -b 12", "no whole sets"), ("gdalwarp -dstnodata 0", "one of its facies")],
)
def test_a_damaged_copy_is_refused(cli, sand, line, cause):
    gdal(line)
    assert cause in cli("summarize copy.tif --volumes v.csv", status=2)


@pytest.mark.parametrize("sand", ["between surfaces"], indirect=True)
@pytest.mark.parametrize("is_released", [False, True])
def test_a_copy_without_its_original_is_refused(cli, sand, is_released):
    gdal("gdal_translate" + " -mo MPS_LAYERING=" * is_released)
    os.remove("model.tif")
    assert "put it beside the copy" in cli("summarize copy.tif --volumes v.csv", status=2)


@pytest.mark.parametrize("sand", ["level"], indirect=True)
def test_a_copy_without_any_tag_is_refused_until_its_layers_are_given(cli, sand):
    with rasterio.open("model.tif") as model, rasterio.open("copy.tif", "w", **model.profile) as copy:
        copy.write(model.read())  # as QGIS's Save As does
    assert "look like layers" in cli("summarize copy.tif --volumes v.csv", status=2)
    assert volume(cli, "--layers 8 --layer-thickness 2.5") == np.median(sand.sum(axis=(1, 2, 3)))
