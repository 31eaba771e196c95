import numpy as np
import pytest
import shapely
from rasterio import warp

import mpscore
from tests import made_up, worlds

HEADER = "well,x,y,from,to,facies"
QUICK = "--setting sheets -n 2 --seed 1 -o out.tif"
TRUTH = worlds.bars((16, 40, 40), np.random.default_rng(3), (2.5, 6, 10), 0.35)
ROWS = made_up.log_rows(TRUTH, 40)
EXTENT = f"--extent {made_up.WEST},{made_up.SOUTH},{made_up.WEST + 400},{made_up.SOUTH + 400} --cell-size 10"


@pytest.fixture
def logs(folder):
    return made_up.save_rows("logs.csv", HEADER, ROWS)


def results(printed):
    return dict(line.split(": ", 1) for line in printed.splitlines() if line.count(": ") == 1)


def at_logs(ensemble, rows=ROWS, collar=lambda x: 0):
    """Per realization, the facies in the middle of each interval, and the logged one."""
    _, x, y, top, base, facies = (np.array(column) for column in zip(*rows, strict=True))
    cells, inside = ensemble.grid.locate(x, y, collar(x) - (top + base) / 2 + 0.01)
    assert inside.mean() > 0.9
    return ensemble.values[(slice(None), *cells[inside].T)], facies[inside]


def test_logs_alone_give_a_model_with_its_probabilities_image_and_report(cli, logs, folder):
    printed = cli("borehole-model logs.csv -n 8 --seed 1 -o out.tif --summary p.tif --image fit.tif --report r.html")
    ensemble, numbers = mpscore.read_ensemble("out.tif"), results(printed)
    drawn, logged = at_logs(ensemble)
    assert np.mean(drawn == logged) > 0.97  # cells are coarser than the bores' spacing in places
    assert all(flag in printed for flag in ("--extent", "--cell-size", "--layers", "--setting", "--azimuth"))
    assert float(numbers["skill"]) > 0.1
    volume = np.prod(ensemble.grid.cell_size) * ensemble.grid.thickness * ensemble.values.filled(0).sum(axis=(1, 2, 3))
    assert float(numbers["volume_p50"]) == pytest.approx(np.median(volume))
    assert mpscore.read_raster("fit.tif").values.mean() == pytest.approx(TRUTH.mean(), abs=0.08)
    assert (folder / "r.html").read_text(encoding="utf-8").count("data:image") == 4


@pytest.mark.parametrize("setting", ["channels", "lobes"])
def test_a_named_setting_lies_in_the_named_direction(cli, logs, setting):
    cli(f"borehole-model logs.csv {EXTENT} --setting {setting} --azimuth 90 -n 2 --seed 1 -o out.tif --image fit.tif")
    assert made_up.angle_between(made_up.direction(mpscore.read_raster("fit.tif").values), 0) < 20
    drawn, logged = at_logs(mpscore.read_ensemble("out.tif"))
    assert (drawn == logged).all()


def test_it_runs_again_from_its_tags_and_can_be_extended(cli, logs):
    cli(f"borehole-model logs.csv {EXTENT} {QUICK}")
    first = mpscore.read_ensemble("out.tif").values
    cli(f"borehole-model logs.csv {EXTENT} {QUICK} -n 3 --resume")
    assert np.array_equal(mpscore.read_ensemble("out.tif").values[:2], first)
    cli("run out.tif")
    assert np.array_equal(mpscore.read_ensemble("out.tif").values[:2], first)


def slope(x):
    return 50 + (x - made_up.WEST) / 40


def save_surface(path, depth=0):
    made_up.save(path, np.tile(slope(made_up.WEST + 5.0 + 10 * np.arange(40)) - depth, (40, 1)).astype(np.float32))


@pytest.mark.parametrize("surfaces", ["--top-surface top.tif", "--top-surface top.tif --base-surface base.tif"])
def test_depths_count_from_the_terrain(cli, logs, surfaces):
    save_surface("top.tif"), save_surface("base.tif", 16)
    cli(f"borehole-model logs.csv {EXTENT} --layers 16 {surfaces} {QUICK}")
    ensemble = mpscore.read_ensemble("out.tif")
    drawn, logged = at_logs(ensemble, collar=slope)
    assert (drawn == logged).all()
    assert ensemble.grid.surfaces is not None  # the beds follow the ground


def test_level_beds_under_sloping_collars_get_level_layers_and_no_cells_in_the_air(cli, folder):
    cut = [
        (row, 8 - (row[1] - made_up.WEST) // 50)
        for row in made_up.log_rows(worlds.bars((24, 40, 40), np.random.default_rng(3), (2, 25, 25), 0.4), 60)
    ]
    rows = [[*row[:3], 100 - lost, max(row[3] - lost, 0), row[4] - lost, row[5]] for row, lost in cut if row[4] > lost]
    made_up.save_rows("logs.csv", "well,x,y,elevation,from,to,facies", rows)
    assert "level layers" in cli(f"borehole-model logs.csv {EXTENT} {QUICK}")
    empty = np.ma.getmaskarray(mpscore.read_ensemble("out.tif")[0])
    assert empty[1, :, :5].all()
    assert not empty[-1].any()


def test_logs_in_degrees_get_a_grid_in_metres(cli, folder):
    places = np.transpose(warp.transform(made_up.CRS, "EPSG:4326", *np.array([row[1:3] for row in ROWS]).T))
    rows = [[row[0], *place, *row[3:]] for row, place in zip(ROWS, places.tolist(), strict=True)]
    made_up.save_rows("logs.csv", "well,longitude,latitude,from,to,facies", rows)
    assert "EPSG:32632" in cli(f"borehole-model logs.csv --wells-crs EPSG:4326 {QUICK}")
    assert 4 < mpscore.read_ensemble("out.tif").grid.cell_size[0] < 20


def test_point_samples_are_layers(cli, folder):
    rows = [[*row[:3], 30 - depth - 0.5, row[5]] for row in ROWS for depth in range(*row[3:5])]
    made_up.save_rows("logs.csv", "well,x,y,z,facies", rows)
    cli(f"borehole-model logs.csv {EXTENT} {QUICK}")
    ensemble = mpscore.read_ensemble("out.tif")
    assert (ensemble.grid.top, ensemble.grid.thickness, ensemble.grid.shape[0]) == (30, 1, 16)
    drawn, logged = at_logs(ensemble, collar=lambda x: 30)
    assert (drawn == logged).all()


def test_drillers_words_need_no_table(cli, folder):
    words = (("stiff grey CLAY", "sandy silt", "brown till"), ("coarse SAND, wet", "clayey gravel", "Sands"))
    rows = [[*row[:5], f"{words[row[5]][number % 3]} no. {number}"] for number, row in enumerate(ROWS)]
    made_up.save_rows("logs.csv", "well,x,y,from,to,description", rows)
    assert "--facies-table" in cli(f"borehole-model logs.csv {EXTENT} {QUICK}")
    ensemble = mpscore.read_ensemble("out.tif")
    assert [entry.name for entry in ensemble.legend.values()] == ["clay", "sand"]
    drawn, logged = at_logs(ensemble)
    assert (drawn == logged).all()
    assert (folder / "out_facies.csv").exists()


def test_a_study_area_sets_the_extent_and_a_stray_bore_does_not(cli, folder):
    made_up.save_rows("logs.csv", HEADER, [*ROWS, ["typo", 5_600_000, made_up.SOUTH, 0, 16, 1]])
    assert "typo" in cli(f"borehole-model logs.csv {QUICK}")
    assert max(mpscore.read_ensemble("out.tif").grid.cell_size) < 20
    made_up.save_shapes("area.gpkg", [shapely.Point(made_up.WEST + 200, made_up.SOUTH + 200).buffer(150)])
    cli(f"borehole-model logs.csv --mask area.gpkg --cell-size 10 {QUICK}")
    field = mpscore.read_ensemble("out.tif")[0]
    assert field.shape[1:] == (30, 30)
    assert field.count() / field.size == pytest.approx(np.pi / 4, abs=0.02)


@pytest.mark.parametrize("maps", ["--rotation 30", "--affinity 2", "--proportions 0=0.4,1=0.6", "--soft soft.tif"])
def test_maps_constrain_it_and_the_logs_still_hold(cli, folder, maps):
    rows = made_up.log_rows(TRUTH, 8)
    made_up.save_rows("logs.csv", HEADER, rows)
    made_up.save("soft.tif", np.tile(np.linspace(0.05, 0.95, 40), (40, 1)))
    cli(f"borehole-model logs.csv {EXTENT} {QUICK} -n 12 -o plain.tif")
    cli(f"borehole-model logs.csv {EXTENT} {QUICK} -n 12 {maps}")
    ensemble, plain = mpscore.read_ensemble("out.tif"), mpscore.read_ensemble("plain.tif").values
    drawn, logged = at_logs(ensemble, rows)
    assert (drawn == logged).all()
    assert np.mean(ensemble.values != plain) > 0.05
    if "proportions" in maps:
        assert ensemble.values.mean() == pytest.approx(0.6, abs=0.03)
    if "soft" in maps:
        change = (ensemble.values.astype(float) - plain).mean(axis=(0, 1, 2))
        assert change[-10:].mean() > 0.1 > -0.03 > change[:10].mean()


def test_logs_that_contradict_their_neighbours_leave_the_model_unsure(cli, folder):
    rng = np.random.default_rng(0)
    chaos = (worlds.noise((16, 24, 24), (1.5, 0, 0), rng) > 0).astype(int)
    made_up.save_rows("logs.csv", HEADER, made_up.log_rows(chaos, 250))
    made_up.save("site.tif", chaos)
    cli(f"borehole-model logs.csv --like site.tif {QUICK} -n 16")
    drawn = mpscore.read_ensemble("out.tif").values.filled()
    open_cells = np.ones(chaos.shape, bool)
    open_cells[(slice(None), *made_up.scattered((24, 24), 250)[1:])] = False
    assert drawn.var(axis=0, ddof=1)[open_cells].mean() > 0.18  # of 0.25 for a coin


@pytest.mark.parametrize(
    ("rows", "flags", "message"),
    [
        ([row for row in ROWS if row[0] in ("B0", "B1")], "", "needs 3"),
        ([[*row[:5], 1] for row in ROWS], "", "fewer than two facies"),
        ([[*row[:5], number / 7] for number, row in enumerate(ROWS)], "", "distinct values"),
        (ROWS, "--layers 1", "is 3D"),
        (ROWS, "--base-surface ti.tif", "--terrain"),
        (ROWS, "--extent 0,0,100,100", "no bore stands inside"),
        (ROWS, "--facies peat", "peat"),
    ],
)
def test_what_cannot_be_modelled_is_refused(cli, folder, rows, flags, message):
    made_up.save_rows("logs.csv", HEADER, rows)
    assert message in cli(f"borehole-model logs.csv {QUICK} {flags}", status=2)
    assert not (folder / "out.tif").exists()


def test_simulate_spans_the_wells_elevations(cli, folder):
    made_up.save("image.tif", TRUTH)
    made_up.save_rows("logs.csv", "well,x,y,elevation,from,to,facies", [[*row[:3], 120, *row[3:]] for row in ROWS])
    cli(f"simulate vqmps image.tif --wells logs.csv {EXTENT} -n 1 -o out.tif")
    ensemble = mpscore.read_ensemble("out.tif")
    assert (ensemble.grid.top, ensemble.grid.shape[0] * ensemble.grid.thickness) == (120, 16)
    drawn, logged = at_logs(ensemble, collar=lambda x: 120)
    assert (drawn == logged).all()


def test_a_map_that_would_serve_as_a_section_is_warned_of(cli):
    assert "vertical section" in cli("simulate gosim ti.tif --size 24x24x8 -n 1 -o out.tif")
