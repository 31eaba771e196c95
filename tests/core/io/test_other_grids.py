"""NetCDF, VTK, surfaces, matrices and tables as grids. The volume is asymmetric in all three axes."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import rasterio
from scipy.io import netcdf_file

import mpscore
from tests import made_up

VOLUME = np.arange(24).reshape(2, 3, 4)  # top layer and north row first
NODES = {"z": np.array([-1.0, -3.0]), "y": np.array([225.0, 215.0, 205.0]), "x": np.array([105.0, 115, 125, 135])}
GRID = mpscore.Grid((2, 3, 4), (10, 0, 100, 0, -10, 230), None, 0, 2)

pytestmark = pytest.mark.usefixtures("folder")


def save_netcdf(order="zyx", flipped="", nodes=NODES, names=("rock",), **attributes):
    with netcdf_file("grid.nc", "w") as file:
        for axis in order:
            file.createDimension(axis, len(nodes[axis]))
            coordinate = file.createVariable(axis, "f8", (axis,))
            coordinate[:] = nodes[axis][:: -1 if axis in flipped else 1]
            for name, value in attributes.get(axis, {}).items():
                setattr(coordinate, name, value)
        values = np.flip(VOLUME, ["zyx".index(axis) for axis in flipped]).transpose(["zyx".index(a) for a in order])
        for rank, name in enumerate(names):
            file.createVariable(name, "i2", tuple(order))[:] = values + 100 * rank


def assert_is_the_volume(path):
    raster = mpscore.read_raster(path)
    np.testing.assert_array_equal(raster.values, VOLUME)
    assert raster.grid == GRID


@pytest.mark.parametrize("order", list(map("".join, itertools.permutations("xyz"))))
@pytest.mark.parametrize("flipped", ["", "zy", "x"])
def test_netcdf_is_read_by_its_coordinates(order, flipped):
    save_netcdf(order, flipped)
    assert_is_the_volume("grid.nc")


def test_netcdf_in_depths_and_kilometres():
    save_netcdf(nodes={**NODES, "z": -NODES["z"], "x": NODES["x"] / 1000}, z={"positive": "down"}, x={"units": "km"})
    raster = mpscore.read_raster("grid.nc")
    np.testing.assert_array_equal(raster.values, VOLUME)
    assert (*raster.grid.transform, raster.grid.top) == pytest.approx((*GRID.transform, 0))


def test_netcdf_with_several_variables_or_uneven_steps_is_not_guessed_at():
    save_netcdf(names=("rock", "unit"))
    with pytest.raises(mpscore.InputError, match=r"'rock', 'unit'.*variable="):
        mpscore.read_raster("grid.nc")
    assert mpscore.read_raster("grid.nc|variable=unit").values[0, 0, 0] == 100
    save_netcdf(nodes={**NODES, "x": np.array([105.0, 115, 135, 145])})
    with pytest.raises(mpscore.InputError, match="'x' are uneven"):
        mpscore.read_raster("grid.nc")


@pytest.mark.parametrize("dtype", ["int16", "float32"])
def test_a_rasters_scale_and_offset_are_applied(dtype):
    made_up.save("plain.tif", np.zeros((1, 2)))
    with rasterio.open("plain.tif") as plain:
        profile = {**plain.profile, "dtype": dtype, "nodata": -1}
    with rasterio.open("scaled.tif", "w", **profile) as scaled:
        scaled.write(np.array([[[1005, -1]]], dtype))
        scaled.scales, scaled.offsets = [0.1], [-50]
    for values in (mpscore.read_raster("scaled.tif").values, mpscore.read_ensemble("scaled.tif")[0]):
        assert values.ravel().tolist() == [pytest.approx(50.5), None]


def test_a_table_of_nodes_is_a_grid(cli):
    z, y, x = (along.ravel() for along in np.meshgrid(*NODES.values(), indexing="ij"))
    rows = np.random.default_rng(0).permutation(np.column_stack([x, y, z, VOLUME.ravel() / 7, VOLUME.ravel()]))
    np.savetxt("grid.csv", rows, "%g", ",", header="X,Y,Z,porosity,facies", comments="")
    assert "'porosity', 'facies'" in cli("convert grid.csv out.tif", status=2)
    cli("convert grid.csv|variable=facies out.tif")
    np.savetxt("bare.xyz", rows[:, [0, 1, 2, 4]], "%g")
    for path in ("out.tif", "bare.xyz"):
        assert_is_the_volume(path)
    np.savetxt("points.csv", np.random.default_rng(0).random((50, 3)), "%g", ",", header="x,y,v", comments="")
    assert "not the nodes of a regular grid" in cli("convert points.csv out.tif", status=2)


@pytest.mark.parametrize("separator", [",", ";", " ", "\t"])
def test_a_matrix_has_its_first_line_to_the_north(separator):
    np.savetxt("matrix.csv", VOLUME[0], "%d", separator)
    np.testing.assert_array_equal(mpscore.read_raster("matrix.csv").values, VOLUME[:1])


FROM_BELOW = " ".join(map(str, VOLUME[::-1, ::-1].ravel()))
VTK = (
    "# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\nSPACING 10 10 2\nDIMENSIONS {}\nORIGIN {}\n{} 24\n"
)


@pytest.mark.parametrize(
    "header",
    [
        "an image\ngrid\n4 3 2\n100.0 200.0 -4.0\n10.0 10.0 2.0\n1\nvalue\n",
        "# This file was generated with GslibIO.jl\n4 3 2\n100 200 -4\n10 10 2\nvalue\n",
        VTK.format("4 3 2", "105 205 -3", "POINT_DATA") + "SCALARS code int\nLOOKUP_TABLE default\n",
        VTK.format("5 4 3", "100 200 -4", "CELL_DATA") + "FIELD data 1\ncode 1 24 float\n",
    ],
)
def test_gslibio_and_vtk_volumes(header):
    Path("grid.txt").write_text(header + FROM_BELOW.replace(" ", "\n"))
    assert_is_the_volume("grid.txt")


@pytest.mark.parametrize("suffix", ["vtk", "nc"])
def test_our_own_export_is_read_back(cli, suffix):
    mpscore.Raster.of(VOLUME, GRID).write("volume.tif")
    cli(f"convert volume.tif Łódź.{suffix}")
    assert_is_the_volume(f"Łódź.{suffix}")


def lines_of(values):
    return "\n".join(" ".join(map(str, row)) for row in values)


@pytest.mark.parametrize(
    "text",
    [
        f"DSAA\n4 3\n105 135\n205 225\n0 11\n{lines_of(VOLUME[0, ::-1])}\n",
        "! a\n@top, GRID, 5\n15, -99.0, , 4, 1\n3, 4, 105, 135, 205, 225\n0, 0, 0\n@\n+ Grid data\n"
        + lines_of(VOLUME[0].T),
        f"-996 3 10 10\n105 135 205 225\n4 0 105 205\n0 0 0 0 0 0 0\n{lines_of(VOLUME[0, ::-1])}",
    ],
)
def test_surfer_zmap_and_irap_surfaces(text):
    Path("surface.grd").write_text(text)
    raster = mpscore.read_raster("surface.grd")
    np.testing.assert_array_equal(raster.values, VOLUME[:1])
    assert raster.grid.transform == GRID.transform


def test_a_wide_surfer_grid_is_no_gslib_file():
    Path("wide.grd").write_text(f"DSAA\n300\n9\n0 299\n0 8\n1 2\n{lines_of(np.full((9, 300), 1.5))}\n")
    assert mpscore.read_raster("wide.grd").values.shape == (1, 9, 300)


@pytest.mark.parametrize("fields", ["c4, unknown,c5, unknown", "4,5", "c4,c5"])
def test_soft_points_without_usual_names_lead_with_their_position(cli, fields):
    names = "".join(f"c{number}, unknown\n" for number in range(1, 6))
    Path("soft.dat").write_text(f"soft\n5\n{names}{made_up.WEST + 55} {made_up.SOUTH + 55} 0 0.2 0.8\n")
    said = cli("simulate rpafsim ti.tif -n 1 -o out.tif --soft soft.dat --soft-fields", fields)
    assert "'c1, unknown' is x; 'c2, unknown' is y" in said


def test_an_unknown_format_is_told_which_are_read(cli):
    Path("grid.bin").write_bytes(bytes(range(200)))
    assert "NetCDF, GSLIB, legacy VTK" in cli("convert grid.bin out.tif", status=2)
