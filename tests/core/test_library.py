"""The Python interface on objects."""

import importlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mpscore
from mpscore.catalog.methods import METHODS
from mpscore.engines.patches.image_stack import ImageStack
from tests import made_up

IMAGE, TRUTH = made_up.channels(96), made_up.channels(40, seed=1)
GRID = made_up.site(40, 40)
LEARNERS = [one for one in METHODS if "categorical" in one.takes]


def wells(count=30, seed=0):
    return made_up.wells_at(TRUTH, made_up.scattered(TRUTH.shape, count, seed), GRID)


def counting(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **more: calls.append(1) or original(*given, **more))
    return calls


@pytest.mark.parametrize("method", LEARNERS, ids=lambda one: one.id)
def test_a_model_gives_the_values_of_simulate_whatever_it_was_used_for_before(method):
    model = mpscore.learn(method(), IMAGE)
    model.simulate(grid=mpscore.Grid((24, 70)), realizations=1)
    model.simulate(grid=GRID, wells=wells(200, seed=5), realizations=1)
    for given in ({"wells": wells()}, {"wells": wells(), "rotation": 90}, {"proportions": {1: 0.4}}):
        job = {"grid": GRID, "realizations": 2, "seed": 3, **given}
        np.testing.assert_array_equal(model.simulate(**job).values, mpscore.simulate(method(), IMAGE, **job).values)


@pytest.mark.parametrize("method", [one for one in LEARNERS if one.module], ids=lambda one: one.id)
def test_five_folds_uncertain_wells_and_other_grids_learn_once(method, monkeypatch):
    learnt = counting(monkeypatch, importlib.import_module(method.module), "learn")
    model = mpscore.learn(method(), IMAGE, grid=GRID)
    assert mpscore.cross_validate(model, wells(), folds=5, realizations=2, seed=1).predictions["fold"].max() == 5
    model.simulate(wells=replace(wells(), trust=np.full(30, 0.7)), realizations=3)
    model.simulate(grid=mpscore.Grid((15, 120)), soft=np.full((15, 120), 0.4), realizations=1)
    assert len(learnt) == 1


def test_gosim_lays_out_its_patterns_once_for_five_folds(monkeypatch):
    stacks = counting(monkeypatch, ImageStack, "__init__")
    mpscore.cross_validate(mpscore.learn(mpscore.Gosim(), IMAGE, grid=GRID), wells(100), realizations=2, seed=1)
    assert len(stacks) == 1


def test_the_command_learns_once_too_and_scores_the_same(cli, monkeypatch):
    sample = wells()
    made_up.save_rows("wells.csv", "x,y,facies", zip(sample.x, sample.y, sample.values, strict=True))
    learnt = counting(monkeypatch, importlib.import_module("mpscore.methods.vqmps"), "learn")
    job = {"realizations": 3, "seed": 2}
    numbers = mpscore.run("crossvalidate", training_images=["ti.tif"], wells="wells.csv", methods=["vqmps"], **job)
    assert len(learnt) == 1
    assert (
        mpscore.cross_validate(mpscore.learn(mpscore.Vqmps(), "ti.tif"), "wells.csv", **job).skill == numbers["skill"]
    )


def test_a_later_change_to_the_settings_does_not_reach_a_model():
    model = mpscore.learn(method := mpscore.Rpafsim(), IMAGE, grid=GRID)
    before = model.simulate(realizations=1, seed=1).values
    method.probes = 0
    np.testing.assert_array_equal(model.simulate(realizations=1, seed=1).values, before)


@pytest.fixture
def logs(folder):
    made_up.save_rows("logs.csv", "well,x,y,from,to,facies", made_up.log_rows(made_up.blobs((10, 24, 24)), 16))
    return mpscore.read_wells("logs.csv")


def test_a_fit_on_objects_gives_the_commands_values(logs):
    made_up.save("base.tif", 1 + made_up.smooth((24, 24)) / 3)
    made_up.save("ground.tif", np.full((24, 24), 10.5))
    job = {"setting": "sheets", "layers": 8, "terrain": "ground.tif"}
    mpscore.run(
        "borehole-model",
        wells="logs.csv",
        like="base.tif",
        base_surface="base.tif",
        realizations=2,
        seed=4,
        output="out.tif",
        **job,
    )
    base = mpscore.read_raster("base.tif")
    for surface in (base, base.values[0], Path("base.tif")):
        model = mpscore.fit_boreholes(logs, grid=base.grid, base_surface=surface, **job)
        ensemble = model.simulate(realizations=2, seed=4)
        np.testing.assert_array_equal(ensemble.values, mpscore.read_ensemble("out.tif").values)
    assert (model.setting, model.findings[0]) == ("sheets", "The model rests on 16 bores")
    assert "16 bores" in model.report(ensemble)
    assert len(mpscore.cross_validate(model, folds=2, realizations=2).ranking) == 2
    with pytest.raises(mpscore.InputError, match="its own grid"):
        model.simulate(grid=GRID)


def test_a_comparison_on_objects_gives_the_commands_numbers(folder):
    ensemble = mpscore.simulate(mpscore.Rpafsim(), "ti.tif", rotation=40, realizations=3, seed=1)
    ensemble.write("turned.tif")
    numbers = mpscore.run("compare", training_image="ti.tif", ensembles=["turned.tif"])
    comparison = mpscore.compare(mpscore.read_raster("ti.tif"), [ensemble, "turned.tif"])
    assert [one["pattern"] for one in comparison.measures.values()] == [numbers["pattern"]] * 2
    assert "turned and scaled" in comparison.report()


def test_soundings_and_arrays_calibrate_alike():
    attribute = TRUTH + made_up.smooth(TRUTH.shape) / 3
    soundings = made_up.wells_at(attribute, np.nonzero(np.ones(GRID.shape)), GRID)
    one, other = (mpscore.calibrate(survey, wells(80), grid=GRID) for survey in (attribute, soundings))
    assert one.is_informative
    np.testing.assert_allclose(one.probabilities.values, other.probabilities.values, atol=0.02)
    assert "80 wells" in one.report()


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: mpscore.simulate(mpscore.Vqmps(), IMAGE, wells=np.ones((3, 3))), "mpscore.read_wells"),
        (lambda: mpscore.simulate(mpscore.Vqmps(), IMAGE, grid=(10, 10)), "mpscore.read_raster"),
        (lambda: mpscore.compare(IMAGE, np.ones((2, 9, 9))), "mpscore.read_ensemble"),
        (lambda: mpscore.compare(IMAGE, []), "no ensemble"),
        (lambda: mpscore.cross_validate(mpscore.Vqmps(), wells()), "mpscore.learn"),
        (lambda: mpscore.cross_validate(mpscore.learn(mpscore.Rpafsim(), IMAGE)), "needs wells"),
        (lambda: mpscore.fit_boreholes(wells(), terrain=np.ones((4, 4))), "mpscore.read_raster"),
        (lambda: mpscore.fit_boreholes(wells(), setting="rivers"), "'rivers' is not"),
        (lambda: mpscore.calibrate([wells()], wells()), "grid"),
        (lambda: mpscore.learn(mpscore.Vqmps(), IMAGE, wells=wells()), "simulate"),
    ],
)
def test_a_wrong_argument_is_refused_with_its_remedy(call, remedy):
    with pytest.raises(mpscore.InputError, match=remedy):
        call()
