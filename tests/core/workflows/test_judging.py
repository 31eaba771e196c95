"""compare, crossvalidate and auto."""

import csv
from pathlib import Path

import numpy as np
import pytest
from pyogrio import raw

import mpscore
from mpscore.analysis.forecasts import Forecast
from tests import made_up, worlds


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
    assert ["uncertain" in verdict for verdict in verdicts] == [True, False, True]
    assert "copies from the image" in verdicts[0]
    assert "do not follow" in verdicts[2]


def test_a_continuous_volume_with_gaps_is_compared(cli):
    fields = [np.ma.masked_greater(made_up.smooth((12, 30, 30), 2, seed), 2.3) for seed in range(4)]
    made_up.save("ti.tif", fields[0])
    save_ensemble("$^_$.tif", np.ma.stack(fields[1:]))
    numbers = mpscore.run("compare", training_image="ti.tif", ensembles=["$^_$.tif"], output="report.html")
    assert numbers["pattern"] < 0.2
    assert not [name for name in numbers if name.startswith("anodi")]
    assert Path("report.html").read_text().count("data:image/png") == 4


def test_cross_validation_ranks_the_right_image_first(cli):
    made_up.save("right.tif", made_up.channels(96))
    made_up.save("turned.tif", made_up.channels(96).T)
    save_wells(made_up.channels(64, seed=3), made_up.scattered((64, 64), 150))
    cli(
        "crossvalidate turned.tif right.tif --like ti.tif --wells wells.csv --value value --methods vqmps "
        "--folds 3 -n 8 --seed 1 --csv ranking.csv -o points.gpkg"
    )
    ranked = {row["candidate"]: row for row in table("ranking.csv")}
    right, turned = ranked["right, vqmps"], ranked["turned, vqmps"]
    assert turned["rank"] == "3"
    assert float(ranked["indicator kriging"]["skill"]) > 0.3
    assert float(right["skill"]) > 0.3 > float(turned["skill"])
    about, _, _, columns = raw.read("points.gpkg")
    points = dict(zip(about["fields"], columns, strict=True))
    assert len(points["score"]) == 150
    assert points["score"].mean() == pytest.approx(float(right["brier"]), rel=1e-4)
    assert ((points["status"] == "missed") == (points["observed"] != points["predicted"])).all()


def test_cross_validation_leaves_out_whole_wells(cli):
    """The truth is the same in every layer and unrelated between wells: only a well's own samples could predict it."""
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


def verdict(cli, image, fields, *more):
    made_up.save("ti.tif", image)
    save_ensemble("ensemble.tif", fields)
    return cli("compare ti.tif ensemble.tif -o report.html --csv numbers.csv", *more)


def test_a_cut_gaussian_field_does_not_pass_for_channels(cli):
    image = made_up.braids()
    fields = [made_up.smooth(image.shape, (2.5, 8), seed) for seed in range(6)]
    said = verdict(cli, image, [(field > np.quantile(field, 1 - image.mean())).astype(np.uint8) for field in fields])
    assert "less connected than the image's" in said


def test_white_noise_does_not_pass_for_an_image_that_is_mostly_zeros(cli):
    image, rng = np.maximum(made_up.smooth((120, 120), 4) - 0.8, 0), np.random.default_rng(0)
    said = verdict(cli, image, [rng.choice(image.ravel(), image.shape) for _ in range(4)])
    assert "do not follow" in said
    assert "rougher than the image" in said


@pytest.mark.parametrize("width", [3, 20])
@pytest.mark.long
def test_copies_are_found_under_a_narrow_mask(cli, width):
    image = made_up.blobs((200, 200))
    outside = abs(np.subtract(*np.indices((120, 120)))) >= width
    pieces = [image[start : start + 120, 70:190] for start in (0, 25, 50, 75)]
    assert "100% of it is copies" in verdict(cli, image, [np.ma.masked_array(piece, outside) for piece in pieces])
    others = [np.ma.masked_array(made_up.blobs((120, 120), seed=seed), outside) for seed in range(1, 5)]
    assert "are not copies" in verdict(cli, image, others)


def test_copying_is_told_by_window_size(cli):
    image, rng = made_up.blobs((200, 200), 2), np.random.default_rng(0)
    tiles = np.lib.stride_tricks.sliding_window_view(image, (48, 48))[tuple(rng.integers(150, size=(2, 3, 4, 4)))]
    verdict(cli, image, tiles.transpose(0, 1, 3, 2, 4).reshape(3, 192, 192))
    [numbers] = table("numbers.csv")
    assert float(numbers["copy_small"]) > float(numbers["copy_medium"]) > float(numbers["copy"]) == 0


@pytest.mark.long
def test_pinned_volumes_are_told_from_free_ones(cli):
    image, grid = worlds.bars((1, 200, 200), np.random.default_rng(0)), mpscore.Grid((80, 80))
    free, pinned = (
        mpscore.simulate(mpscore.Gosim(proportion_control=control), image, grid=grid, realizations=16, seed=1).values
        for control in (1, 10)
    )
    assert "their range is too narrow" in verdict(cli, image, pinned)
    assert "Its volumes vary enough" in verdict(cli, image, free)
    assert 'class="verdict"' in Path("report.html").read_text()
    assert "ratio" not in Path("report.html").read_text().split("ANODI")[1]


@pytest.mark.long
def test_an_ensemble_is_held_to_the_wells_proportions(cli):
    rng, grid = np.random.default_rng(1), mpscore.Grid((80, 80))
    image, truth = worlds.bars((1, 200, 200), rng, cover=0.12), worlds.bars((1, 80, 80), rng, cover=0.45)
    save_wells(truth[0], cells := made_up.scattered((80, 80), 70))
    job = {"grid": grid, "wells": made_up.wells_at(truth, cells), "realizations": 6, "seed": 1}
    led, held = (mpscore.simulate(mpscore.Gosim(), image, proportions=p, **job).values for p in (None, {1: 0.13}))
    wells = ("--wells", "wells.csv", "--value", "value")
    assert "allowing for clustering, but it has" in verdict(cli, image, held, *wells)
    assert "towards those of the wells" in verdict(cli, image, led, *wells)


def test_leaning_to_the_wells_is_judged_from_all_of_a_large_image(cli, monkeypatch):
    monkeypatch.setattr("mpscore.analysis.comparison._MAX_CELLS", 80 * 80)
    rng = np.random.default_rng(0)
    truth = (rng.random((80, 80)) < 0.5).astype(np.uint8)
    save_wells(truth, made_up.scattered(truth.shape, 20))
    fields = (rng.random((4, 80, 80)) < 0.4).astype(np.uint8)
    # Its middle has the wells' fraction, and the whole a quarter of that.
    assert "towards those of the wells" in verdict(cli, np.pad(truth, 40), fields, "--wells", "wells.csv")


def test_blocks_keep_clustered_wells_from_predicting_each_other(cli):
    made_up.save("ti.tif", made_up.blobs((120, 120), 4))
    drilled = np.zeros((120, 120), bool)
    for row, col in np.random.default_rng(0).integers(112, size=(14, 2)):
        drilled[row : row + 6 : 2, col : col + 6 : 2] = True
    save_wells(made_up.blobs((120, 120), 4, seed=1), np.nonzero(drilled[None]))
    line = "crossvalidate ti.tif --wells wells.csv --value value --methods rpafsim --folds 4 -n 6 --seed 1"
    assert "Split them in blocks" in cli(f"{line} --csv mixed.csv")
    assert "blocks with sides of" in cli(f"{line} --csv blocks.csv --blocks --report page.html --names <b>")
    mixed, blocks = ({row["candidate"]: float(row["skill"]) for row in table(f)} for f in ("mixed.csv", "blocks.csv"))
    assert mixed["indicator kriging"] > 0.4 > 0.2 > blocks["indicator kriging"]
    page = Path("page.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 1
    assert "&lt;b&gt;, rpafsim" in page
    assert "too few for 4 folds" in cli(f"{line} --block-size 5000", status=2)


@pytest.mark.parametrize("facies_count", [0, 2])
def test_reliability_follows_the_diagonal_only_at_a_right_spread(facies_count):
    rng = np.random.default_rng(0)
    signal = rng.normal(size=4000)
    truth, sound, sure = (signal + rng.normal(0, sd, (*n, 4000)) for sd, n in ((1, ()), (1, (60,)), (0.3, (60,))))
    if facies_count:
        truth, sound, sure = ((values > 0).astype(np.uint8) for values in (truth, sound, sure))
    sound, sure = (Forecast.from_draws(drawn, truth, facies_count) for drawn in (sound, sure))
    assert sound.spread == pytest.approx(1, abs=0.06)
    assert sure.spread < 0.5
    assert np.abs(np.subtract(*sound.reliability()[:2])).max() < 0.06
    assert np.abs(np.subtract(*sure.reliability()[:2])).max() > 0.12


def test_the_crps_of_kriging_is_that_of_many_normal_draws():
    observed, drawn = np.array([0.3, 4.0]), np.random.default_rng(0).normal(1, 2, (20_000, 2))
    kriged = Forecast.from_kriging(np.ones((2, 1)), np.full((2, 1), 4.0), observed, 0)
    np.testing.assert_allclose(kriged.score, Forecast.from_draws(drawn, observed, 0).score, rtol=0.03)
