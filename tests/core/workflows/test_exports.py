"""Exports, read back by other people's readers. The grid is asymmetric in all three axes."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import shapely
from PIL import Image

import mpscore
from mpscore.library.section_drawing import cut
from tests import made_up
from tests.made_up import SOUTH, WEST

pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@pytest.fixture(params=["flat", "between surfaces"])
def model(request, cli):
    """Of two realizations, the second has sand in its top north-east cell. The lower south-west cell is empty."""
    values = np.ma.zeros((2, 2, 3, 4), np.uint8)
    values[1, 0, 0, 3], values[:, 1, 2, 0] = 1, np.ma.masked
    surfaces = np.stack([np.full((3, 4), 50.0), np.full((3, 4), 44.0)]) if request.param != "flat" else None
    grid = mpscore.Grid((2, 3, 4), made_up.site(3, 4).transform, made_up.CRS, 50, 3, surfaces)
    mpscore.Ensemble.of(values, grid, made_up.LEGEND, {}).write("model.tif")
    Path("rock.csv").write_text("facies,PERMX,PORO\nSand,500,0.3\n0,0.1,0.05\n7,1,1\n")


def test_vtk(cli, model):
    pyvista = pytest.importorskip("pyvista")

    cli("convert model.tif model.vtk")
    mesh = pyvista.read("model.vtk")
    values, centres = mesh.cell_data["realization 2"], mesh.cell_centers().points
    assert centres[values == 1].tolist() == [[WEST + 35, SOUTH + 25, 48.5]]
    assert centres[np.isnan(values)].tolist() == [[WEST + 5, SOUTH + 5, 45.5]]


def test_grdecl(cli, model):
    pytest.importorskip("opm")  # built only for Linux on x86
    from opm.io.ecl_state import EclipseState
    from opm.io.parser import Parser

    cli("convert model.tif model.grdecl --realization 2 --properties rock.csv")
    deck = Parser().parse_string(f"RUNSPEC\nDIMENS\n4 3 2 /\nGRID\n{Path('model.grdecl').read_text()}")
    grid = EclipseState(deck).grid()
    assert (grid.nactive, grid.getCellVolume(3, 0, 0), grid.getCellDepth(3, 0, 0)) == pytest.approx((23, 300, -48.5))
    assert deck["PERMX"].get_raw_array()[grid.globalIndex(3, 0, 0)] == pytest.approx(500)
    assert deck["ACTNUM"].get_int_array()[grid.globalIndex(0, 2, 1)] == 0
    pillars = deck["COORD"].get_raw_array().reshape(4, 5, 6)
    assert pillars[0, 4].tolist() == [WEST + 40, SOUTH + 30, -50, WEST + 40, SOUTH + 30, -44]


def test_grdecl_without_properties_has_regions_from_1(cli, model):
    parser = pytest.importorskip("opm.io.parser")
    cli("convert model.tif model.grdecl --realization 2")
    grid, regions = (Path(f"model{part}.grdecl").read_text() for part in ("", "_regions"))
    deck = parser.Parser().parse_string(f"RUNSPEC\nDIMENS\n4 3 2 /\nGRID\n{grid}\nREGIONS\n{regions}")
    assert ("\nFIPNUM" not in grid, "REGIONS section" in regions) == (True, True)
    assert deck["FIPNUM"].get_int_array().tolist() == [1, 1, 1, 2] + [1] * 20
    assert deck["GRIDUNIT"][0][0].get_str(0) == "METRES"


def load_modflow():
    """A model of nothing but our grid file, and the conductivity."""
    import flopy

    def block(name, *lines):
        return "\n".join([f"BEGIN {name}", *lines, f"END {name}", ""])

    solver = block("SOLUTIONGROUP 1", "IMS6 a.ims a")
    Path("mfsim.nam").write_text(
        block("TIMING", "TDIS6 a.tdis") + block("MODELS", "GWF6 a.nam a") + block("EXCHANGES") + solver
    )
    Path("a.ims").write_text(block("OPTIONS"))
    Path("a.tdis").write_text(block("DIMENSIONS", "NPER 1") + block("PERIODDATA", "1 1 1"))
    Path("a.nam").write_text(block("PACKAGES", "DIS6 k.dis", "NPF6 a.npf"))
    Path("a.npf").write_text(block("GRIDDATA", "ICELLTYPE", "CONSTANT 0", "K", "OPEN/CLOSE k.ref"))
    return flopy.mf6.MFSimulation.load(sim_ws=".", verbosity_level=0).get_model("a")


def test_modflow(cli, model):
    cli("convert model.tif k.ref --realization 2 --properties rock.csv")
    flow = load_modflow()
    assert flow.npf.k.array[flow.modelgrid.intersect(WEST + 35, SOUTH + 25, 48.5)] == 500
    assert flow.dis.idomain.array[flow.modelgrid.intersect(WEST + 5, SOUTH + 5, 45.5)] == 0
    assert (flow.modelgrid.extent, flow.dis.length_units.data) == ((WEST, WEST + 40, SOUTH, SOUTH + 30), "meters")
    assert np.loadtxt("k_poro.ref")[0].tolist() == [0.05, 0.05, 0.05, 0.3]
    np.testing.assert_array_equal(np.loadtxt("k_botm.ref").reshape(2, 3, 4), flow.dis.botm.array)


def test_modflow_runs_where_the_layers_taper_to_nothing(cli, mf6):
    import flopy

    top = np.full((3, 6), 812.3, np.float32)
    base = top - np.float32([9, 5, 1, 1e-3, 1e-4, 0])
    grid = mpscore.Grid((12, 3, 6), made_up.site(3, 6).transform, made_up.CRS, surfaces=np.stack([top, base]))
    mpscore.Raster.of(np.ones(grid.shape), grid).write("model.tif")
    assert "In 9 columns the layers are thinner" in cli("convert model.tif k.ref")
    load_modflow()
    Path("a.ic").write_text("BEGIN GRIDDATA\nSTRT\nCONSTANT 820\nEND GRIDDATA\n")
    heads = "".join(f"{layer + 1} {row + 1} 1 820\n{layer + 1} {row + 1} 3 819\n" for layer, row in np.ndindex(12, 3))
    Path("a.chd").write_text(f"BEGIN DIMENSIONS\nMAXBOUND 72\nEND DIMENSIONS\nBEGIN PERIOD 1\n{heads}END PERIOD\n")
    Path("a.oc").write_text(
        "BEGIN OPTIONS\nHEAD FILEOUT a.hds\nEND OPTIONS\nBEGIN PERIOD 1\nSAVE HEAD ALL\nEND PERIOD\n"
    )
    Path("a.nam").write_text(Path("a.nam").read_text().replace("END", "IC6 a.ic\nCHD6 a.chd\nOC6 a.oc\nEND"))
    done = subprocess.run([mf6], capture_output=True, text=True, timeout=60)
    assert "Normal termination" in done.stdout, done.stdout
    near, far = 2 / (1 / 9 + 1 / 5), 2 / (1 / 5 + 1 / 1)  # the conductances, as harmonic means
    with flopy.utils.HeadFile("a.hds") as file:
        assert file.get_data()[:, :, 1] == pytest.approx(819 + near / (near + far), abs=1e-3)


def test_a_cf_checker_finds_no_error_in_our_netcdf(cli, model):
    suites = pytest.importorskip("compliance_checker.runner")
    cli("convert model.tif model.nc")
    cli("convert model.tif rock.nc --properties rock.csv")
    cli("summarize model.tif --probability p.tif")
    cli("convert p.tif p.nc")
    suites.CheckSuite.load_all_available_checkers()
    for path in ("model.nc", "rock.nc", "p.nc"):
        passed, broke = suites.ComplianceChecker.run_checker(path, ["cf:1.8"], 0, "lenient", output_filename="cf.txt")
        assert (passed, broke) == (True, False), Path("cf.txt").read_text()


def test_modflow_keeps_a_rotated_grid_of_oblong_cells(cli):
    grid = mpscore.Grid((2, 3, 4), (8, 12, WEST, 6, -16, SOUTH), made_up.CRS, 50, 3)
    mpscore.Raster.of(np.ones((2, 3, 4)), grid).write("model.tif")
    cli("convert model.tif k.ref")
    theirs = load_modflow().modelgrid
    np.testing.assert_allclose(theirs.xyzcellcenters[:2], grid.to_map(*(np.indices((3, 4)) + 0.5)), atol=1e-6, rtol=0)


def test_netcdf(cli, model):
    import xarray

    cli("convert model.tif model.nc")
    with xarray.open_dataset("model.nc") as file:
        facies = file["facies"].load()
    assert (facies.dims, facies.flag_meanings) == (("realization", "z", "y", "x"), "clay sand")
    sand, empty = (facies.sel(realization=2, x=WEST + east, y=SOUTH + north) for east, north in ((35, 25), (5, 5)))
    assert (sand.values.tolist(), np.isnan(empty.values).tolist()) == ([1, 0], [False, True])
    assert sand.coords.get("elevation", sand.z).values.tolist() == [48.5, 45.5]
    ours, again = map(mpscore.read_ensemble, ("model.tif", "model.nc"))
    assert (again.values.tolist(), again.legend) == (ours.values.tolist(), ours.legend)
    assert again.grid.transform == ours.grid.transform
    np.testing.assert_array_equal(again.grid.layer_middles, ours.grid.layer_middles)


def test_gslib(cli, model):
    cli("convert model.tif model.gslib")
    assert Path("model.gslib").read_text().split("\n")[:2] == ["4 3 2", "2"]
    assert np.loadtxt("model.gslib", skiprows=4)[[0, -1]].tolist() == [[-9966699] * 2, [0, 1]]
    cli("summarize model.gslib --probability p.tif")
    assert mpscore.read_raster("p.tif").values[2, 0, 3] == 0.5


def test_points_go_between_formats(cli):
    Path("a.csv").write_text("Easting;Northing;name;facies\n560005,25;6200005,75;=cmd;1\n")
    cli("convert a.csv b.gpkg --crs EPSG:25832")
    cli("convert b.gpkg c.csv")
    assert "left out: name" in cli("convert c.csv d.gslib")
    wells = mpscore.read_wells("d.gslib")
    assert (wells.x, wells.y, wells.values) == (560005.25, 6200005.75, 1)
    assert ",'=cmd," in Path("c.csv").read_text()


def test_a_facies_without_properties_is_refused(cli, model):
    Path("rock.csv").write_text("facies,K\nclay,1\n")
    assert "0 rows for the facies sand" in cli(
        "convert model.tif k.ref --realization 2 --properties rock.csv", status=2
    )


def test_layers_follow_the_surfaces_from_wells_to_thickness_and_section(cli):
    made_up.save("ti.tif", (made_up.smooth((12, 30, 30), (1, 3, 3)) > 0).astype(np.uint8), made_up.LEGEND)
    made_up.save("top.tif", np.tile(100.0 + np.arange(20), (10, 1)))
    made_up.save("base.tif", np.tile(np.where(np.arange(20) < 19, 90.0, 130), (10, 1)))
    Path("log.csv").write_text(
        f"x,y,top,bottom,facies\n{WEST + 105},{SOUTH + 5},110,105,sand\n{WEST + 105},{SOUTH + 5},105,90,clay\n"
    )
    said = cli(
        "simulate vqmps ti.tif --like top.tif --layers 4 --top-surface top.tif --base-surface base.tif "
        "--wells log.csv -n 2 --seed 1 -o out.tif"
    )
    assert "5.0% of the grid" in said
    ensemble = mpscore.read_ensemble("out.tif")
    assert (ensemble.values[:, :, -1, 10] == [1, 0, 0, 0]).all()
    assert (ensemble.values.mask == (np.arange(20) == 19)).all()
    cli("summarize out.tif --thickness thickness.tif")
    assert mpscore.read_raster("thickness.tif").values[:, -1, 10].tolist() == [5, 0]

    line = shapely.LineString([(WEST + 195, SOUTH + 5), (WEST + 5, SOUTH + 5)])
    distances, elevations, values = cut(ensemble[0], ensemble.grid, line)
    station = np.searchsorted(distances, 90)
    top = 119 - distances[station] / 10  # it runs straight between the middles of the columns
    np.testing.assert_allclose(elevations[:, station], np.linspace(top, 90, 5), atol=0.03)
    assert values[:, station].tolist() == [1, 0, 0, 0]
    made_up.save_shapes("line.gpkg", [line])
    cli("section out.tif line.gpkg -o section.png")
    assert (np.array(Image.open("section.png").convert("RGB")) == (0xDD, 0xAA, 0x11)).all(axis=-1).mean() > 0.05
