import numpy as np
import pytest

import mpscore
from mpscore.analysis.permeameter import crossing_fraction, effective_conductivity
from tests import made_up, worlds

CELL = np.array([1.0, 10.0, 5.0])


@pytest.mark.parametrize("shape", [(6, 7, 8), (1, 7, 8)])
@pytest.mark.parametrize("layered", [1, 2])
def test_layers_give_the_arithmetic_mean_along_them_and_the_harmonic_mean_across(shape, layered):
    layers = np.random.default_rng(0).choice([1.0, 30, 1000], shape[layered])
    block = np.broadcast_to(np.moveaxis(layers[:, None, None], 0, layered), shape)
    expected = [1 / np.mean(1 / layers) if axis == layered else layers.mean() for axis in range(3)]
    assert [effective_conductivity(block, axis, CELL) for axis in range(3)] == pytest.approx(expected, rel=2e-3)


def test_a_body_crosses_only_if_it_reaches_both_sides_of_what_is_modelled():
    sand, within = np.zeros((2, 1, 9, 10), bool)
    sand[0, 2, 1:9] = sand[0, 6, 1:5] = within[0, :, 1:9] = True
    assert crossing_fraction(sand, within) == pytest.approx(8 / 12)


def compared(image, fields, **options):
    ensemble = mpscore.Ensemble.of(np.ma.asarray(fields), made_up.site(*fields[0].shape[1:], len(fields[0])), {}, {})
    comparison = mpscore.compare(image, ensemble, names=["it"], **options)
    return comparison.measures["it"], " ".join(comparison.verdicts["it"])


def beds(seed, holes=0.0):
    rng = np.random.default_rng(seed)
    sand = worlds.noise((12, 24, 24), (0.8, 25, 25), rng) + 2 * np.cos(2 * np.arange(12))[:, None, None] > 0.3
    return (sand | (rng.random((24, 24)) < holes)).astype(np.uint8)


@pytest.mark.long
def test_a_few_holes_in_clay_beds_are_called_a_leak():
    image = np.concatenate([beds(seed) for seed in range(10, 14)])
    numbers, verdict = compared(image, [beds(seed) for seed in range(6)], facies=1)
    assert numbers["conductivity_down"] == pytest.approx(1, abs=0.2)
    assert "much as through the image" in verdict
    numbers, verdict = compared(image, [beds(seed, 0.01) for seed in range(6)], facies=1)
    assert numbers["conductivity_down"] > 3
    assert "its aquitards leak" in verdict


def test_channels_cut_by_a_thin_wall_are_called_broken():
    fields = np.array([made_up.channels(64, seed)[None] for seed in range(1, 7)])
    numbers, _ = compared(made_up.channels(), fields)
    assert numbers["conductivity_east"] == pytest.approx(1, abs=0.15)
    assert numbers["crossing"] > 0.85
    fields[..., 30] = 0
    numbers, verdict = compared(made_up.channels(), fields)
    assert numbers["crossing"] == 0
    assert "from west to east as the image does: its bodies are broken" in verdict
