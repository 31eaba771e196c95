"""compare, crossvalidate and auto."""

import csv
from pathlib import Path

import numpy as np
import pytest
from pyogrio import raw

import mpscore
from tests import made_up


def save_ensemble(path, fields):
    fields = np.ma.asarray(fields).reshape(len(fields), -1, *fields[0].shape[-2:])
    mpscore.Ensemble.of(fields, made_up.site(*fields.shape[2:], fields.shape[1]), {}, {}).write(path)


def save_wells(truth, cells):
    shape = (1, *truth.shape)[-3:]
    wells = made_up.wells_at(truth, cells, made_up.site(*shape[1:], shape[0]))
    table = np.column_stack([wells.x, wells.y, wells.x * 0 if wells.z is None else wells.z, wells.values])
    np.savetxt("wells.csv", table, "%.10g", ",", header="x,y,z,value", comments="")


def table(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_report_tells_a_sound_ensemble_from_copies_and_noise(cli):
    image = made_up.channels()
    made_up.save("ti.tif", image, made_up.LEGEND)
    save_wells(image, made_up.scattered(image.shape, 6))
    cli("simulate gosim ti.tif -n 6 --seed 1 --wells wells.csv --value value -o sound.tif")
    save_ensemble("copies.tif", [image] * 4)
    save_ensemble("noise.tif", (np.random.default_rng(0).random((4, *image.shape)) < 0.5).astype(np.uint8))
    said = cli(
        "compare ti.tif copies.tif sound.tif noise.tif --wells wells.csv --value value --csv numbers.csv -o report.html"
    )
    copies, sound, noise = table("numbers.csv")
    assert [float(copies[key]) for key in ("pattern", "copy", "spread", "variogram_error", "hausdorff")] == [
        0,
        1,
        0,
        0,
        0,
    ]
    assert float(noise["proportion_error"]) == pytest.approx(0.5 - image.mean(), abs=0.01)
    assert (float(noise["spread"]), float(sound["wells_honoured"])) == pytest.approx((1, 1), abs=0.07)
    assert "best: 2" in said
    verdicts = Path("report.html").read_text().split("<h2>")[0].split('<p class="verdict')[1:]
    assert ["doubtful" in verdict for verdict in verdicts] == [True, False, True]
    assert "copies from the image" in verdicts[0]
    assert "do not follow" in verdicts[2]


def test_a_continuous_volume_with_gaps_is_compared(cli):
    fields = [np.ma.masked_greater(made_up.smooth((12, 30, 30), 2, seed), 2.3) for seed in range(4)]
    made_up.save("ti.tif", fields[0])
    save_ensemble("$\\frac_$.tif", np.ma.stack(fields[1:]))
    numbers = mpscore.run("compare", training_image="ti.tif", ensembles=["$\\frac_$.tif"], output="report.html")
    assert numbers["pattern"] < 0.2
    assert numbers["anodi_total"] == 1
    assert Path("report.html").read_text().count("data:image/png") == 4


def test_cross_validation_ranks_the_right_image_first(cli):
    made_up.save("right.tif", made_up.channels(96))
    made_up.save("turned.tif", made_up.channels(96).T)
    save_wells(made_up.channels(64, seed=3), made_up.scattered((64, 64), 150))
    cli(
        "crossvalidate turned.tif right.tif --like ti.tif --wells wells.csv --value value --methods vqmps "
        "--folds 3 -n 8 --seed 1 --csv ranking.csv -o points.gpkg"
    )
    right, turned = table("ranking.csv")
    assert right["candidate"] == "right, vqmps"
    assert float(right["skill"]) > 0.3 > float(turned["skill"])
    about, _, _, columns = raw.read("points.gpkg")
    points = dict(zip(about["fields"], columns, strict=True))
    assert len(points["score"]) == 150
    assert points["score"].mean() == pytest.approx(float(right["brier"]), rel=1e-4)
    assert ((points["status"] == "missed") == (points["observed"] != points["predicted"])).all()


def test_cross_validation_leaves_out_whole_wells(cli):
    """The truth is the same in every layer and unrelated between wells: only a well's own samples could foretell it."""
    made_up.save("ti.tif", np.repeat(made_up.smooth((1, 40, 40), 1), 6, axis=0))
    save_wells(
        np.repeat(made_up.smooth((1, 40, 40), 1, seed=1), 6, axis=0), tuple(np.mgrid[:6, 3:40:9, 3:40:9].reshape(3, -1))
    )
    job = {
        "training_images": ["ti.tif"],
        "wells": "wells.csv",
        "value": "value",
        "methods": "rpafsim",
        "realizations": 6,
        "seed": 1,
    }
    assert mpscore.run("crossvalidate", **job, folds=2, output="points.gpkg")["skill"] < 0.3
    about, _, shapes, columns = raw.read("points.gpkg")
    assert len(set(zip(shapes, columns[list(about["fields"]).index("fold")], strict=True))) == 25
    with pytest.raises(mpscore.InputError, match="25 separate wells"):
        mpscore.run("crossvalidate", **job, folds=30)


@pytest.mark.parametrize(
    ("quality", "options", "chosen"),
    [
        ("best", {}, mpscore.Gosim),
        ("quick", {}, mpscore.Rpafsim),
        ("quick", {"wells": made_up.wells_at(made_up.channels(64), made_up.scattered((64, 64), 200))}, mpscore.Vqmps),
        ("best", {"grid": mpscore.Grid((8, 20, 20))}, mpscore.Vqmps),
        ("best", {"region_map": np.indices((64, 64))[0] // 32}, mpscore.Dispat),
    ],
)
def test_auto_chooses_by_the_problem(quality, options, chosen):
    automatic, direct = (
        mpscore.simulate(method, made_up.channels(64), realizations=1, seed=1, **options).values
        for method in (mpscore.Auto(quality=quality), chosen())
    )
    np.testing.assert_array_equal(automatic, direct)
