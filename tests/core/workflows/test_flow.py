"""With the real MODFLOW 6, against answers in closed form."""

import csv
import shutil
import time
import zipfile
from dataclasses import replace
from pathlib import Path

import flopy
import numpy as np
import pytest
import shapely
from pyogrio import raw

import mpscore
from mpscore.io.geotiff import write_ensemble
from mpscore.library.flow import solver
from mpscore.library.flow.built_model import BuiltModel
from mpscore.model.grid import Unit
from tests import made_up
from tests.made_up import SOUTH, WEST

REGIONAL = "--conductivity sand=20,clay=1 --porosity 0.25 --gradient 0.002 --towards 90 --pumping pumping.csv"


@pytest.fixture(autouse=True)
def program(mf6, monkeypatch, folder):
    monkeypatch.setenv("MPSCORE_MODFLOW", mf6)


def model(*fields, **grid):
    fields = np.ma.asarray(fields, np.uint8)
    site = replace(made_up.site(*fields.shape[2:], fields.shape[1]), **{"top": 10.0, **grid})
    write_ensemble(fields, len(fields), site, made_up.LEGEND, {}, "model.tif")
    return mpscore.read_ensemble("model.tif")


def pump(row, col, rows, rate, header="x,y,rate", *more):
    return made_up.save_rows("pumping.csv", header, [[WEST + 10 * col + 5, SOUTH + 10 * (rows - row) - 5, rate, *more]])


def north_south(path, cols, **fields):
    lines = [
        shapely.LineString([(WEST + 10 * col + 5, SOUTH - 5), (WEST + 10 * col + 5, SOUTH + 9999)]) for col in cols
    ]
    return made_up.save_shapes(path, lines, **fields)


def balances():
    return list(csv.DictReader(Path("b.csv").read_text("utf-8-sig").splitlines()))


def test_thiems_drawdown():
    radii = 10 * np.hypot(*(np.indices((81, 81)) - 40))
    aquifer = model(np.ma.masked_where(radii > 400, np.ones((81, 81)))[None], thickness=8)
    found = mpscore.simulate_flow(aquifer, conductivity=20, pumping=pump(40, 40, 81, 500), gradient=0, drawdown=True)
    ring = (radii > 30) & (radii < 300)
    exact = 500 / (2 * np.pi * 20 * 8) * np.log(395 / radii[ring])
    np.testing.assert_allclose(found.drawdown().values[0][ring], exact, atol=0.01)


def test_flow_across_layers_has_their_harmonic_mean(cli):
    """All recharge goes down through the clay, to a well in the lowest layer."""
    model(np.array([1, 0, 0, 1]).reshape(4, 1, 1).repeat(3, 1).repeat(3, 2))
    made_up.save_shapes(
        "drain.gpkg", [shapely.LineString([(WEST, SOUTH + 15), (WEST + 30, SOUTH + 15)])], elevation=[6.5]
    )
    made_up.save_rows("seen.csv", "x,y,head,from,to", [[WEST + 15, SOUTH + 15, 0, 0.4, 0.6]])
    made_up.save_rows("deep.csv", "x,y,head,from,to", [[WEST + 15, SOUTH + 15, 0, 3.4, 3.6]])
    heads = []
    for observed in ("seen", "deep"):
        flags = "--conductivity sand=500,clay=0.01 --anisotropy clay=5,*=1 --recharge 365.25 --aquifer confined"
        cli(f"flow model.tif {flags} --drains drain.gpkg --observed {observed}.csv --balance b.csv")
        heads.append(float(balances()[0]["mean misfit"]))
    assert heads[0] - heads[1] == pytest.approx(0.001 * (2 / 0.002 + 1 / 500), rel=0.002)
    assert float(balances()[0]["drains out"]) == pytest.approx(0.9, rel=0.001)


@pytest.mark.parametrize("layers", [1, 5])
def test_dupuits_mound(layers):
    aquifer = model(np.ones((layers, 2, 101)), top=30.0, thickness=30 / layers)
    found = mpscore.simulate_flow(
        aquifer, conductivity=5, recharge=730.5, fixed_heads=north_south("h.gpkg", [0, 100], head=[10.0, 14.0])
    )
    x = np.arange(101) * 10.0
    exact = np.sqrt(100 + (196 - 100) * x / 1000 + 0.002 / 5 * x * (1000 - x))
    np.testing.assert_allclose(found.heads().values[0, 0], exact, atol=0.08)


def test_bear_and_jacobs_zone(cli):
    model(np.ones((1, 110, 150)), thickness=2)
    pump(55, 100, 110, 16)
    cli(f"flow model.tif {REGIONAL} --years 1,4 -o map.tif --capture cells.tif --zones zones.gpkg")
    flux, (across, along) = 20 * 0.002, (np.indices((110, 150)) - np.reshape([55, 100], (2, 1, 1))) * 10.0 + 1e-6
    x, y = 2 * np.pi * flux * 2 / 16 * along, 2 * np.pi * flux * 2 / 16 * across
    with np.errstate(invalid="ignore"):
        days = (-x - np.log(np.cos(y) - x * np.sin(y) / y)) * 0.25 * 16 / (2 * np.pi * flux**2 * 2)
    found, exact = mpscore.read_raster("map.tif").values, (np.abs(y) < np.pi) & (days <= 4 * 365.25)
    assert ((found[1] == 1) & exact).sum() / ((found[1] == 1) | exact).sum() > 0.93
    np.testing.assert_array_equal(found, mpscore.read_raster("cells.tif").values)
    _, _, polygons, (years, levels, _) = raw.read("zones.gpkg")
    areas = shapely.area(shapely.from_wkb(polygons))
    # The zone holds the water that was pumped, and the well's own cell.
    assert areas[(years == 4) & (levels == 0.5)].sum() == pytest.approx(16 * 4 * 365.25 / (0.25 * 2), rel=0.03)


def test_a_river_leaks_as_its_bed_allows_and_feet_give_the_same(cli):
    model(np.ones((1, 4, 30)), thickness=10)
    north_south("river.gpkg", [0], stage=[20.0], bottom=[5.0], conductance=[2.0])
    pump(2, 20, 4, 0.4, "x,y,rate (l/s)")
    cli("flow model.tif --conductivity 20 --rivers river.gpkg --pumping pumping.csv --heads h.tif --balance b.csv")
    assert float(balances()[0]["rivers in"]) == pytest.approx(34.56, rel=0.001)
    metres = mpscore.read_raster("h.tif").values[0]
    assert metres[:, 0].mean() == pytest.approx(20 - 34.56 / 80, abs=0.001)
    foot, crs = 0.3048006, "EPSG:2263"
    grid = mpscore.Grid((1, 4, 30), (10 / foot, 0, 1e6, 0, -10 / foot, 2e5), crs, 10 / foot, 10 / foot)
    made_up.save_shapes(
        "r.gpkg",
        [shapely.LineString([(1e6 + 9, 2e5), (1e6 + 9, 1e5)])],
        crs,
        stage=[20 / foot],
        bottom=[5 / foot],
        conductance=[2.0],
    )
    made_up.save_rows("p.csv", "x,y,rate", [[1e6 + 205 / foot, 2e5 - 25 / foot, 34.56]])
    feet = mpscore.Ensemble.of(np.ma.ones((1, 1, 4, 30), np.uint8), grid, made_up.LEGEND, {})
    np.testing.assert_allclose(
        mpscore.simulate_flow(feet, conductivity=20, rivers="r.gpkg", pumping="p.csv").heads().values[0] * foot,
        metres,
        atol=0.002,
    )


def test_water_crosses_a_unit_that_has_pinched_out_and_a_screen_takes_only_its_own_layers():
    surfaces = np.array([10.0, 6, 5, 0])[:, None, None] * np.ones((21, 21))
    sealed, window = surfaces.copy(), surfaces.copy()
    window[2, 8:13, 8:13] = 6
    stacks, units = np.array([sealed, window]), tuple(Unit(name, 1) for name in "abc")
    fields = np.ma.masked_where(
        np.diff(stacks, axis=1) == 0, np.broadcast_to(np.array([1, 0, 1], np.uint8)[:, None, None], (2, 3, 21, 21))
    )
    grid = replace(made_up.site(21, 21, 3), surfaces=sealed, units=units)
    ensemble = replace(mpscore.Ensemble.of(fields, grid, made_up.LEGEND, {}), surfaces=stacks.__getitem__)
    pump(10, 10, 21, 20, "x,y,rate,screen_from,screen_to", 6, 9)
    found = mpscore.simulate_flow(
        ensemble, conductivity={"sand": 10, "clay": 0}, porosity=0.2, years=0.2, gradient=0, pumping="pumping.csv"
    )
    cells = found.capture()
    assert cells.values[[10, -10], 10, 11].tolist() == [0.5, 1]
    assert [one["wells out"] for one in found.balances] == pytest.approx([20, 20], rel=0.001)


def test_dry_wells_failures_and_the_edge_are_counted_and_never_dropped_in_silence(cli, monkeypatch):
    model(*(np.full((1, 15, 15), facies) for facies in (1, 0, 1)), 1 - np.eye(15)[None], thickness=10)
    pump(7, 7, 15, 60)
    real = solver.run_modflow

    def failing_for_two_facies(folder, progress):
        return "failed to converge" if np.fromfile(folder / "k.bin", offset=52).std() > 0.1 else real(folder, progress)

    monkeypatch.setattr(solver, "run_modflow", failing_for_two_facies)
    flags = REGIONAL.replace("clay=1", "clay=0.02")
    said = cli(f"flow model.tif {flags} --head 8 --aquifer unconfined --threads 1 -o map.tif --balance b.csv")
    assert [row["status"] for row in balances()] == ["solved", "a well runs dry", "solved", "did not converge"]
    assert float(balances()[1]["wells out"]) < 5
    for text in (
        "1 of 4 realizations (4) did not converge",
        "(2) have a well that runs dry",
        "(1, 3) have a zone that touches",
    ):
        assert text in said
    assert mpscore.read_raster("map.tif").values[1, 7, 2] == pytest.approx(2 / 3)
    monkeypatch.setattr(solver, "run_modflow", lambda *_: "failed to converge")
    assert "Only 0 of 4" in cli(f"flow model.tif {REGIONAL} -o map.tif", status=2)


def test_an_interrupted_job_resumes(cli, monkeypatch):
    model(*(made_up.smooth((1, 20, 20), 2, seed) > 0 for seed in range(4)))
    pump(10, 10, 20, 2)
    cli(f"flow model.tif {REGIONAL} -o whole.tif")
    real, calls = solver.run_modflow, []

    def failing(*given):
        calls.append(0)
        return "the disk is full" if len(calls) == 4 else real(*given)

    monkeypatch.setattr("mpscore.workflows.resuming._LONG_RUN", 0)
    monkeypatch.setattr(solver, "run_modflow", failing)
    assert "MODFLOW 6 stopped: the disk is full" in cli(f"flow model.tif {REGIONAL} --threads 1 -o map.tif", status=2)
    assert "realizations are solved already" in cli(f"flow model.tif {REGIONAL} --resume -o map.tif")
    assert len(calls) < 8
    np.testing.assert_array_equal(*(mpscore.read_raster(name).values for name in ("map.tif", "whole.tif")))


def test_a_kept_model_serves_as_ones_own_and_modflows_tracking_agrees_with_ours(cli):
    model(*(made_up.smooth((4, 24, 30), (0.7, 2, 3), seed) > -0.2 for seed in range(2)), thickness=3)
    pump(12, 18, 24, 15, "x,y,rate,from,to", 4, 12)
    north_south("river.gpkg", [29], stage=[8.0])
    flags = "--conductivity sand=8,clay=0.3 --porosity sand=0.25,clay=0.1 --years 2"
    cli(
        f"flow model.tif {flags} --pumping pumping.csv --rivers river.gpkg --recharge 200 "
        "--capture ours.tif --keep 2 --kept-model m.zip"
    )
    zipfile.ZipFile("m.zip").extractall("own")
    before = {file.name: file.read_bytes() for file in Path("own").iterdir()}
    cli(f"flow model.tif {flags} --own-model own/mfsim.nam --capture theirs.tif")
    assert before == {file.name: file.read_bytes() for file in Path("own").iterdir()}
    ours, theirs = (mpscore.read_raster(f"{name}.tif").values for name in ("ours", "theirs"))
    assert ours.sum() > 50
    assert np.abs(ours - theirs).sum() < 0.05 * ours.sum()


@pytest.mark.parametrize("is_structured", [True, False])
def test_an_own_model_in_seconds_on_other_cells_with_paths_that_lead_back(cli, is_structured):
    model(np.array([1, 0]).reshape(2, 1, 1) * np.ones((2, 20, 30)), thickness=5)
    simulation = flopy.mf6.MFSimulation(sim_ws="own", verbosity_level=0)
    flopy.mf6.ModflowTdis(simulation, time_units="seconds")
    flopy.mf6.ModflowIms(simulation, inner_dvclose=1e-7, outer_dvclose=1e-6, rcloserecord=1e-10)
    own, place = (
        flopy.mf6.ModflowGwf(simulation, modelname="mine"),
        {"xorigin": WEST, "yorigin": SOUTH, "length_units": "meters"},
    )
    if is_structured:
        flopy.mf6.ModflowGwfdis(own, nrow=10, ncol=15, delr=20, delc=20, top=10, botm=0, **place)
    else:
        cells = flopy.utils.gridutil.get_disv_kwargs(1, 10, 15, np.full(15, 20.0), np.full(10, 20.0), 10.0, [0.0])
        flopy.mf6.ModflowGwfdisv(own, **cells, **place)
    flopy.mf6.ModflowGwfic(own)
    flopy.mf6.ModflowGwfnpf(own, k=1.0)
    sides = [
        ((0, row, col) if is_structured else (0, 15 * row + col), 21 - col / 14) for row in range(10) for col in (0, 14)
    ]
    flopy.mf6.ModflowGwfchd(own, stress_period_data=sides, filename="../fixed.chd")
    flopy.mf6.ModflowGwfoc(own, head_filerecord=str(Path("own/mine.hds").absolute()), saverecord=[("HEAD", "ALL")])
    simulation.write_simulation(silent=True)
    files = {file: file.read_bytes() for file in (*Path("own").iterdir(), Path("fixed.chd"))}
    pump(9, 15, 20, 5)
    cli("flow model.tif --own-model own/mfsim.nam --conductivity sand=20,clay=2 --balance b.csv")
    assert float(balances()[0]["fixed heads in"]) == pytest.approx(11 * 10 * 200 / 280, rel=0.001)
    cli(
        "flow model.tif --own-model own/mfsim.nam --conductivity 11 --porosity 0.2 --years 0.5 "
        "--pumping pumping.csv -o m.tif --drawdown d.tif"
    )
    assert mpscore.read_raster("m.tif").values[0, 9, [12, 22]].tolist() == [1, 0]
    assert 0.005 < mpscore.read_raster("d.tif").values[0].max() < 0.05
    assert files == {file: file.read_bytes() for file in (*Path("own").iterdir(), Path("fixed.chd"))}


def test_properties_and_an_ensemble_of_conductivities_give_what_facies_do(cli):
    facies = model(made_up.smooth((2, 20, 20), 2) > 0)
    pump(10, 10, 20, 2)
    Path("k.csv").write_text("facies,K,porosity\nsand,20,0.25\nclay,1,0.25\n")
    write_ensemble(1 + 19.0 * facies.values, 1, facies.grid, {}, {}, "k.tif")
    rest = "--gradient 0.002 --towards 90 --pumping pumping.csv"
    cli(f"flow model.tif {REGIONAL} --capture 0.tif")
    cli(f"flow model.tif --properties k.csv {rest} --capture 1.tif")
    cli(f"flow k.tif --porosity 0.25 {rest} --capture 2.tif")
    assert len({mpscore.read_raster(f"{number}.tif").values.tobytes() for number in range(3)}) == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sand=20,clay=1", "sand=20", "has nothing for clay"),
        ("--porosity 0.25", "", "Give --porosity"),
        ("--porosity 0.25", "--porosity 25", "from 1e-09 to 1"),
        ("--towards 90", "", "go together"),
        ("--gradient 0.002 --towards 90", "", "Nothing sets the heads"),
        ("--towards 90", "--towards 90 --aquifer unconfined", "Give --head"),
        ("pumping.csv", "outside.csv", "lie outside the model"),
        ("pumping.csv", "negative.csv", "Rates are positive"),
    ],
)
def test_bad_input_is_refused(cli, old, new, message):
    model(made_up.smooth((1, 20, 20)) > 0)
    shutil.move(pump(40, 10, 20, 2), "outside.csv")
    shutil.move(pump(10, 10, 20, -2), "negative.csv")
    pump(10, 10, 20, 2)
    assert message in cli(f"flow model.tif {REGIONAL.replace(old, new)} -o map.tif", status=2)


def test_without_modflow_the_message_says_how_to_get_it(cli, monkeypatch):
    model(np.ones((1, 9, 9)))
    pump(4, 4, 9, 1)
    monkeypatch.delenv("MPSCORE_MODFLOW")
    monkeypatch.setattr("mpscore.library.flow.program.shutil.which", lambda *_, **__: None)
    assert "conda-forge" in cli(f"flow model.tif {REGIONAL} -o map.tif", status=2)


def test_threads_take_turns_with_flopy(cli, mf6, folder, monkeypatch):
    write, writing, most = BuiltModel.write, [], []

    def watched(*given):
        writing.append(1)
        time.sleep(0.05)
        most.append(len(writing))
        written = write(*given)
        writing.pop()
        return written

    monkeypatch.setattr(BuiltModel, "write", watched)
    made_up.save_beds("beds.tif")
    cli("flow beds.tif --thickness 1 --conductivity 5 --gradient 0.01 --towards 0 --threads 2 --heads heads.tif")
    assert most == [1] * 11
