import contextlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw

import mpscore
from tests.made_up import ROOT

COUNTING = np.arange(24).reshape(2, 3, 4)[::-1, ::-1]
LINES = "\n".join(map(str, range(24))) + "\n"
GEONE = "#\n# NX 4\n# NY 3\n# NZ 2\n# SX 10\n# SY 20\n# SZ 2\n# OX 100\n# OY 200\n# OZ -4\n# SORTING {}\n#\ncode\n"
SHARED = ROOT.parent / "shared" / "data" / "files"


def read(tmp_path, content, options="", encoding="utf-8"):
    (tmp_path / "grid.dat").write_bytes(content.encode(encoding))
    return mpscore.read_raster(f"{tmp_path / 'grid.dat'}{options}")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("4 3 2\n1\nfacies\n" + LINES, ""),
        ("my grid (4x3x2)\n1\nfacies\n" + LINES, ""),
        ("a title\n1\nfacies\n" + LINES, "|size=4x3x2"),
        ("\n1 4 3 2\nfacies\n" + LINES, ""),
        (("4\t3\t2 \n1 \nfacies code\n" + LINES.replace("\n", " \n\n")).replace("\n", "\r\n"), ""),
        ("4 3 2\n1\nfacies\n" + LINES.replace("\n", " "), ""),
        ("4 3 2\n1\nfacies\n" + "".join(f"  {value:.7e}\n".replace("e+", "e+0") for value in range(24)), ""),
        ("4 3 2\n1\nfacies\n" + LINES.replace("\n", ".0D0\n"), ""),
        ("4 3 2\n1\nfacies\n" + LINES.replace("\n", ",0\n"), ""),
        ("4 3 2\n2\nother facies\n" + "".join(f"9,{value}\n" for value in range(24)), "|variable=facies"),
        ("4 3 2\n1\nfacies\n" + "7\n" * 24 + LINES, "|realization=2"),
        (GEONE.format("+X+Y+Z") + LINES, ""),
        (GEONE.format("-Z+X-Y") + "\n".join(map(str, COUNTING.transpose(1, 2, 0).ravel())), ""),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_0_is_south_west_in_the_last_band_and_23_north_east_in_the_first(tmp_path, content, options, encoding):
    values = read(tmp_path, content, options, encoding).values
    assert (values[-1, -1, 0], values[0, 0, -1]) == (0, 23)
    np.testing.assert_array_equal(values, COUNTING)


@pytest.mark.parametrize(
    "header", ["4 3 2 10 20 2 100 200 -4\n1\nv\n", "CCG\n1 4 3 2 105 210 -3 10 20 2 1\nv\n", GEONE.format("+X+Y+Z")]
)
def test_corners_and_centres_give_the_same_place(tmp_path, header):
    grid = read(tmp_path, header + LINES).grid
    assert (grid.transform, grid.top, grid.thickness) == ((10, 0, 100, 0, -20, 260), 0, 2)


def test_no_data_is_recognized_or_asked_about(tmp_path, caplog):
    content = "6 1 1\n1\nv\n-9966699 -997799 -9999999 1e21 -999 5"
    assert read(tmp_path, content).values.ravel().tolist() == [None] * 4 + [-999, 5]
    assert "|nodata=-999" in caplog.text
    assert read(tmp_path, content, "|nodata=-999").values.count() == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a title\n1\nv\n" + LINES, "Add |size="),
        ("4 3 3\n1\nv\n" + LINES, "24 rows for a grid of 4x3x3"),
        ("4 3 2\n1\nv\n1\n2\nsand\n", "line 6: 'sand' is not a number"),
        ("4 3 2\n1\nv\n", "no values"),
        ("2\n3\nx\ny\nv\n1 2 3\n4 5 6\n", "holds points"),
        ("\xb2\x11\x17\x5d\0\0", "binary format"),
    ],
)
def test_an_ambiguous_file_is_explained(tmp_path, content, message):
    with pytest.raises(mpscore.InputError) as raised:
        read(tmp_path, content, encoding="latin-1")
    assert message in str(raised.value)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


SEEDS = [
    "4 3 2 1 1 1 0 0 0\n1\nv\n" + LINES,
    GEONE.format("+X+Y+Z") + LINES,
    "t\n3\nx\ny\nfacies\n1 2 1\n",
    'well;x;y;from;to;facies\n"a";1,5;2;0;1;1\n',
]
SCRAPS = st.sampled_from(
    ["", "\n", " ", ",", ";", '"', "#", "-", "0", "1e999", "nan", "99999999999", "\0", "\xff", "x", "1.5"]
)


@given(st.sampled_from(SEEDS), st.lists(st.tuples(st.integers(0, 110), st.integers(0, 4), SCRAPS), max_size=5))
def test_a_damaged_file_is_read_whole_or_refused(scratch, content, edits):
    for start, length, scrap in edits:
        content = content[:start] + scrap + content[start + length :]
    (scratch / "a.dat").write_bytes(content.encode("latin-1"))
    with contextlib.suppress(mpscore.InputError):
        raster = mpscore.read_raster(scratch / "a.dat")
        assert raster.values.size % np.prod(raster.grid.shape) == 0
    with contextlib.suppress(mpscore.InputError):
        wells = mpscore.read_wells(scratch / "a.dat")
        assert len(wells.values) == len(wells.x) > 0


@given(st.tuples(*[st.integers(1, 4)] * 3), st.sampled_from([".gslib", ".npy", ".tif"]), st.integers(0, 99))
def test_a_grid_comes_back_from_each_format(scratch, shape, suffix, seed):
    values = np.random.default_rng(seed).normal(size=shape).astype(np.float32)
    values.flat[1::3] = np.nan
    np.save(scratch / "in.npy", values)
    mpscore.run("convert", input=scratch / "in.npy", output=scratch / f"out{suffix}")
    np.testing.assert_array_equal(
        mpscore.read_raster(scratch / f"out{suffix}").values.filled(np.nan).astype(np.float32), values
    )


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "P", "L"])
@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_a_drawing_is_the_right_way_up_with_one_facies_per_colour(tmp_path, mode, suffix):
    picture = Image.new("RGB", (12, 8), "white")
    ImageDraw.Draw(picture).rectangle((0, 0, 4, 1), "#ff0000")
    picture.putpixel((11, 7), (0, 0, 200))
    (picture.quantize(3) if mode == "P" else picture.convert(mode)).save(tmp_path / f"a.{suffix}")
    raster = mpscore.read_raster(tmp_path / f"a.{suffix}")
    [values] = raster.values
    assert [(values == values[cell]).sum() for cell in ((0, 0), (7, 0), (7, 11))] == [10, 85, 1]
    assert mode == "L" or raster.legend[values[0, 0]].colour in ("#ff0000", "#fe0000")  # older GDAL rounds down
    assert raster.grid.to_map(0.5, 0.5) == (0.5, 7.5)


def test_smoothed_edges_join_the_main_colours_and_a_photograph_is_refused(tmp_path, caplog):
    picture = Image.new("RGB", (800, 800), "white")
    ImageDraw.Draw(picture).ellipse((100, 100, 700, 600), "#2040c0")
    picture.resize((200, 200), Image.Resampling.LANCZOS).save(tmp_path / "a.png")
    assert mpscore.read_raster(tmp_path / "a.png").values.mean() == pytest.approx(np.pi * 300 * 250 / 800**2, abs=0.005)
    assert "join the nearest of the 2 main ones" in caplog.text
    Image.fromarray(np.random.default_rng(0).integers(0, 255, (30, 30, 3), np.uint8)).save(tmp_path / "a.png")
    with pytest.raises(mpscore.InputError, match="a few flat colours"):
        mpscore.read_raster(tmp_path / "a.png")


def test_the_pages_of_a_tiff_are_layers(tmp_path):
    first, second = (Image.fromarray(layer.astype(np.uint8)) for layer in COUNTING)
    first.save(tmp_path / "a.tif", save_all=True, append_images=[second])
    np.testing.assert_array_equal(mpscore.read_raster(tmp_path / "a.tif").values, COUNTING)


def test_esri_ascii_in_and_out(cli):
    Path("a.txt").write_text(
        "ncols 3\nnrows 2\nxllcorner 10\nyllcorner 20\ncellsize 5\nNODATA_value -1\n1 2 3\n4 -1 6\n"
    )
    cli("convert a.txt b.asc")
    raster = mpscore.read_raster("b.asc")
    assert (raster.values.tolist(), raster.grid.transform) == ([[[1, 2, 3], [4, None, 6]]], (5, 0, 10, 0, -5, 30))


@pytest.mark.skipif(not SHARED.exists(), reason="the public samples are not here")
def test_public_samples():
    shapes = {
        "2TIs.SGEMS|variable=sec": (2, 100, 100),
        "TI_horizons_continuous.SGEMS": (40, 40, 40),
        "marbletiCat.gslib": (1, 335, 408),
        "ti_stonewall.sgems": (1, 200, 200),
        "ti_strebelle_125_125_1.dat": (1, 125, 125),
        "ti_strebelle.sgems": (1, 250, 250),
        "strebelle.tiff": (1, 250, 250),
        "geone_ti2.txt": (1, 114, 114),
        "dunes_3facies.SGEMS": (1, 114, 114),
    }
    assert {name: mpscore.read_raster(SHARED / name).values.shape for name in shapes} == shapes
    fields = {"B_WLCATsamples.sgems": "var", "kasted_hard_well.dat": "Prob(valley)"}
    assert [len(mpscore.read_wells(SHARED / name, value=field)) for name, field in fields.items()] == [100, 112]
