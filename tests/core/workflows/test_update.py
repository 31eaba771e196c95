import csv
import os
from pathlib import Path

import numpy as np
import pytest

import mpscore
from tests import basins, made_up
from tests.made_up import SOUTH, WEST


def save_wells(path, truth, cells):
    rows, cols = np.array(cells).T
    wells = made_up.wells_at(truth, (rows * 0, rows, cols), made_up.site(*truth.shape[1:]))
    made_up.save_rows(path, "x,y,rock", zip(wells.x, wells.y, wells.values, strict=True))
    return rows, cols


def edges(fields):
    return np.mean(np.diff(fields.astype(int), axis=-1) != 0) + np.mean(np.diff(fields.astype(int), axis=-2) != 0)


@pytest.mark.parametrize("method", ["auto", "vqmps", "rpafsim", "dispat", "snesim"])
def test_all_wells_are_met_and_only_the_neighbourhood_changes_without_a_seam(cli, folder, method):
    truth = made_up.blobs((1, 90, 90), seed=5)
    made_up.save("image.tif", made_up.blobs((1, 120, 120)))
    made_up.save("site.tif", truth)
    first = save_wells("first.csv", truth, [(10, 10), (20, 24), (50, 50), (80, 70), (30, 80)])
    second = save_wells("second.csv", truth, [(12, 16), (18, 8)])
    cli(f"simulate {method} image.tif --like site.tif --wells first.csv --value rock -n 8 --seed 1 -o old.tif")
    before = Path("old.tif").read_bytes()
    cli("update old.tif --wells second.csv --seed 2 -o new.tif --changes changes.tif")
    old, new = (mpscore.read_ensemble(name).values.filled()[:, 0] for name in ("old.tif", "new.tif"))
    for rows, cols in (first, second):
        assert (new[:, rows, cols] == truth[0, rows, cols]).all()
    assert Path("old.tif").read_bytes() == before
    assert (old != new)[:, :30, :30].mean() > 0.05
    assert (old == new)[:, 45:].all()
    assert (old == new)[:, :, 45:].all()
    assert edges(new[:, :40, :40]) < 1.15 * edges(old[:, :40, :40])
    np.testing.assert_allclose(mpscore.read_raster("changes.tif").values[0], (old != new).mean(axis=0), atol=1e-6)


def test_a_second_update_still_meets_the_first_and_says_what_was_predicted(cli, folder):
    truth = made_up.channels(64)[None]
    save_wells("second.csv", truth, [(12, 16)])
    save_wells("third.csv", 1 - truth, [(16, 18)])
    cli("simulate vqmps ti.tif -n 12 --seed 1 -o old.tif")
    cli("update old.tif --wells second.csv --value rock -o new.tif --predictions p.csv")
    cli("update new.tif --wells third.csv --value rock -o newer.tif")
    old, newer = (mpscore.read_ensemble(name).values[:, 0] for name in ("old.tif", "newer.tif"))
    assert (newer[:, 12, 16] == truth[0, 12, 16]).all()
    assert (newer[:, 16, 18] != truth[0, 16, 18]).all()
    [row] = csv.DictReader(Path("p.csv").read_text("utf-8-sig").splitlines())
    assert float(row["probability of what was found"]) == pytest.approx((old[:, 12, 16] == truth[0, 12, 16]).mean())


def test_an_update_needs_the_inputs_as_they_were_and_keeps_the_old_file(cli, folder):
    save_wells("second.csv", made_up.channels(64)[None], [(12, 16)])
    cli("simulate vqmps ti.tif -n 2 -o old.tif")
    assert "old.tif" in cli("update old.tif --wells second.csv -o old.tif", status=2)
    os.remove("ti.tif")
    assert "ti.tif" in cli("update old.tif --wells second.csv --value rock -o new.tif", status=2)


def test_a_model_from_logs_is_updated_in_a_shell_and_in_python(cli, folder):
    truth = (made_up.smooth((10, 40, 40), (1, 2, 2)) > 0).astype(int)
    rows = made_up.log_rows(truth, 80)
    corner = {row[0] for row in rows if row[1] < WEST + 100 and row[2] < SOUTH + 100}
    made_up.save_rows("first.csv", HEADER := "well,x,y,from,to,facies", [row for row in rows if row[0] not in corner])
    made_up.save_rows("second.csv", HEADER, [row for row in rows if row[0] in corner])
    made_up.save("site.tif", truth[:1])
    cli("borehole-model first.csv --like site.tif --thickness 1 --setting sheets --error-rate 0 -n 3 -o old.tif")
    cli("update old.tif --wells second.csv -o new.tif")
    model = mpscore.fit_boreholes("first.csv", grid="site.tif", thickness=1, setting="sheets", error_rate=0)
    old = mpscore.read_ensemble("old.tif")
    _, down, across = old.grid.locate(*np.array([row[1:3] for row in rows]).T)[0].T
    for new in (mpscore.read_ensemble("new.tif"), model.update(old, "second.csv", seed=1)):
        assert (new.values[:, :, down, across] == truth[:, down, across]).all()
        assert (new.values == old.values)[:, :, :12].all()
        assert (new.values != old.values)[:, :, 30:, :10].mean() > 0.1


@pytest.mark.parametrize("tool", ["surfaces", "borehole-model --setting sheets --error-rate 0"])
def test_surfaces_move_to_new_bores_and_stay_far_from_them(cli, folder, monkeypatch, tool):
    monkeypatch.setattr("mpscore.strata.chain._STEPS", (120, 120))
    rows = basins.Basin.draw(rng := np.random.default_rng(3), 30).save(30, rng, "")
    bore = min((row for row in rows if row[6] == "bedrock"), key=lambda row: row[1] + row[2])
    made_up.save_rows("first.csv", basins.HEADER, [row for row in rows if row[0] != bore[0]])
    made_up.save_rows("second.csv", basins.HEADER, [row for row in rows if row[0] == bore[0]])
    cli(f"{tool} first.csv --units unit --like ground.tif --terrain ground.tif -n 3 --seed 1 -o old.tif")
    cli("update old.tif --wells second.csv -o new.tif")
    old, new = (
        np.array([grid.surfaces[2] if tool != "surfaces" else field[2] for field, grid in one.with_grids()])
        for one in map(mpscore.read_ensemble, ("old.tif", "new.tif"))
    )
    _, row, col = mpscore.read_ensemble("old.tif").grid.locate(np.array(bore[1:2]), np.array(bore[2:3]))[0][0]
    assert np.abs(new[:, row, col] - (bore[3] - bore[4])).max() < 0.05 < np.abs(old - new)[:, row, col].max()
    assert (old == new)[:, :6, -6:].all()
